//! `aurig pan`: the gains that place a source among loudspeakers.

use super::{Context, Outcome};
use crate::error::Result;
use crate::playback::panning::{self, Panning};
use crate::present::text;

#[derive(Clone, Debug, Default, clap::Args)]
#[group(id = "pan")]
pub struct Request {
    #[command(flatten)]
    pub panning: Panning,
}

pub fn run(request: &Request, context: &Context) -> Result<Outcome> {
    let panned = panning::run(&request.panning, context)?;
    Outcome::new(&panned, text::playback::panned)
}
