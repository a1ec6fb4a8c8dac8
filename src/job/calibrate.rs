//! `aurig calibrate`: one calibration of the rig.

pub use crate::calibrate::Request;

use super::{Context, Outcome};
use crate::calibrate;
use crate::error::Result;
use crate::present::text;

pub fn run(request: &Request, context: &Context) -> Result<Outcome> {
    let calibrated = calibrate::run(&request.rig()?, request, context)?;
    Outcome::new(&calibrated, text::calibration::calibrated)
}
