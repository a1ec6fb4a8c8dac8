//! Runs of several positions.
