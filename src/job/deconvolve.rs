//! `aurig deconvolve`: an impulse response from a recording of a sweep.

pub use crate::measure::deconvolve::Request;

use super::{Context, Outcome};
use crate::error::Result;
use crate::measure::deconvolve;
use crate::present::text;

pub fn run(request: &Request, context: &Context) -> Result<Outcome> {
    let result = deconvolve::run(request, context)?;
    Outcome::new(&result, text::measure::deconvolved)
}
