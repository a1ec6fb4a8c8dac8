//! `aurig measure`: one listening position into a run folder.

pub use crate::measure::Request;

use super::{Context, Outcome};
use crate::error::Result;
use crate::measure;
use crate::present::text;

pub fn run(request: &Request, context: &Context) -> Result<Outcome> {
    let rig = request.rig()?;
    if request.dry_run {
        return Outcome::new(&measure::estimate(&rig, request)?, text::measure::estimate);
    }
    let summary = measure::run(&rig, request, context)?;
    Outcome::checked(&summary, text::measure::summary, summary.passed)
}
