//! Calibrating a studio.
