//! `aurig check`: faults of wiring and placement.

use std::path::PathBuf;

use super::{Context, Outcome};
use crate::error::Result;
use crate::geometry::Position;
use crate::measure::check;
use crate::present::text;
use crate::rig::Rig;

#[derive(Clone, Debug, Default, clap::Args)]
#[group(id = "check")]
pub struct Request {
    /// The rig file
    pub rig: PathBuf,

    /// Where the head stands: metres forward and to the left of the centre
    #[arg(
        long,
        value_name = "X,Y",
        default_value = "0,0",
        allow_hyphen_values = true
    )]
    pub position: Position,
}

pub fn run(request: &Request, context: &Context) -> Result<Outcome> {
    let rig = Rig::load(&request.rig)?;
    let report = check::run(&rig, request.position, &context.devices(&rig), context)?;
    Outcome::checked(&report, text::measure::check_report, report.passed)
}
