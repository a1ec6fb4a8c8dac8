//! Panning with height.
