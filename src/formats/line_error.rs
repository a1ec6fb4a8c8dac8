//! The error of a parser that is given text, and does not know which file the text came from.

use std::path::Path;

use crate::error::Error;

#[derive(Debug, PartialEq)]
pub struct LineError {
    /// The line that is wrong, counted from 1.
    pub line: usize,
    pub why: String,
}

impl LineError {
    pub fn new(line: usize, why: impl Into<String>) -> Self {
        Self {
            line,
            why: why.into(),
        }
    }

    /// The error for the user, which quotes the line from `text`, the content of `path`.
    pub fn in_file(self, path: &Path, text: &str) -> Error {
        Error::input(self.why).at_line(path, text, self.line)
    }
}
