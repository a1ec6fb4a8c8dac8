//! Streamed files.
