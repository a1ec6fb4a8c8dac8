//! `aurig pan`: the gains that place a source among loudspeakers.

pub use crate::playback::panning::Panning as Request;

use super::{Context, Outcome};
use crate::error::Result;
use crate::playback::panning;
use crate::present::text;

pub fn run(request: &Request, context: &Context) -> Result<Outcome> {
    let result = panning::run(request, context)?;
    Outcome::new(&result, text::playback::panned)
}
