//! `aurig check`: faults of wiring and placement.

pub use crate::measure::check::Request;

use super::{Context, Outcome};
use crate::error::Result;
use crate::measure::check;
use crate::present::text;
use crate::rig::Rig;

pub fn run(request: &Request, context: &Context) -> Result<Outcome> {
    let report = check::run(&Rig::load(&request.rig)?, request.position, context)?;
    Outcome::checked(&report, text::measure::checked, report.passed)
}
