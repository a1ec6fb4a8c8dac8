//! Checks a number from the user against its limits.

use std::ops::RangeInclusive;

use crate::error::{Error, Result};

/// The most that any option in seconds may be: 115 days.
pub const LONGEST_SECONDS: f64 = 1e7;

/// Returns `value` if it lies within `range`. The error calls it by `name`, such as `--gain`.
pub fn in_range(name: &str, value: f64, range: RangeInclusive<f64>) -> Result<f64> {
    if range.contains(&value) {
        return Ok(value);
    }
    Err(Error::input(format!(
        "{name} must be from {} to {}, not {value}",
        range.start(),
        range.end()
    )))
}
