//! Live input.
