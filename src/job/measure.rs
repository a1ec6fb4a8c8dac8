//! `aurig measure`: one listening position into a run folder.

pub use crate::measure::Request;

use super::{Context, Outcome};
use crate::error::Result;
use crate::measure;
use crate::present::text;

pub fn run(request: &Request, context: &Context) -> Result<Outcome> {
    if request.dry_run {
        return estimate(request);
    }
    let rig = request.rig()?;
    let summary = measure::run(&rig, request, context)?;
    Outcome::checked(&summary, text::measure::summary, summary.passed)
}

/// What the run would take, as `--dry-run` prints it.
pub fn estimate(request: &Request) -> Result<Outcome> {
    let estimate = measure::estimate(&request.rig()?, request)?;
    Outcome::new(&estimate, text::measure::estimate)
}
