//! Rendering long files.
