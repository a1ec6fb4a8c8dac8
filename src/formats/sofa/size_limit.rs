//! Limits how much of a file is read at once, whatever sizes its header claims.

use std::path::Path;

use crate::error::{Error, Result};

/// This many doubles take 1 GiB.
const MOST_VALUES: usize = 1 << 27;

/// Whether an array with axes of these `lengths` is small enough to be read.
pub fn is_readable_size(lengths: impl Iterator<Item = usize>) -> bool {
    lengths.fold(1, usize::saturating_mul) <= MOST_VALUES
}

/// Fails if an array with axes of these `lengths` is too large to read.
pub fn check_size(path: &Path, lengths: impl Iterator<Item = usize>) -> Result<()> {
    if !is_readable_size(lengths) {
        let why = format!("a part of it exceeds the limit of {MOST_VALUES} values");
        return Err(Error::unreadable(path, why));
    }
    Ok(())
}
