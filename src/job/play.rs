//! `aurig play`: a sound on the headphones or the loudspeakers.

pub use crate::playback::play::Request;

use super::{Context, Outcome};
use crate::error::Result;
use crate::playback::play;
use crate::present::text;
use crate::rig::Rig;

pub fn run(request: &Request, context: &Context) -> Result<Outcome> {
    let played = play::run(&Rig::load(&request.rig)?, request, context)?;
    Outcome::new(&played, text::playback::played)
}
