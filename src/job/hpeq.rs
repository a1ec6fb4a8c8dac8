//! `aurig hpeq`: a headphone equaliser from stored responses.

pub use crate::calibrate::equaliser::Request;

use super::{Context, Outcome};
use crate::calibrate::equaliser;
use crate::error::Result;
use crate::present::text;

pub fn run(request: &Request, context: &Context) -> Result<Outcome> {
    let result = equaliser::run(request, context)?;
    Outcome::new(&result, text::calibration::equaliser)
}
