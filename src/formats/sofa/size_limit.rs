//! Limits how much of a file is read at once, whatever sizes its header claims.

use std::path::Path;

use crate::error::{Error, Result};

/// This many doubles take 1 GiB.
const MOST_VALUES: usize = 1 << 27;

/// Fails if an array with axes of these `lengths` is too large to read.
pub fn check_size(path: &Path, lengths: impl Iterator<Item = usize>) -> Result<()> {
    if lengths.fold(1, usize::saturating_mul) > MOST_VALUES {
        let why = format!("a part of it exceeds the limit of {MOST_VALUES} values");
        return Err(Error::unreadable(path, why));
    }
    Ok(())
}
