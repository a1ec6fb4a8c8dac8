//! Checks a measure of a head against its limits.

use std::ops::RangeInclusive;

/// The key of the measure that is wrong, and a message that says why.
pub type InvalidMeasure = (&'static str, String);

/// Returns `metres` if it lies within `range`. The message calls the measure `what`.
pub fn within(
    key: &'static str,
    what: &str,
    metres: f64,
    range: RangeInclusive<f64>,
) -> Result<f64, InvalidMeasure> {
    if range.contains(&metres) {
        return Ok(metres);
    }
    let low = range.start();
    let high = range.end();
    let message = format!("{what} of {metres} m is impossible: it must be from {low} to {high} m");
    Err((key, message))
}
