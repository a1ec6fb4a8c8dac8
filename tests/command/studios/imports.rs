//! Imports and derived files.
