//! `aurig render`: what the ears hear of a sound, as a file.

pub use crate::playback::render::Request;

use super::{Context, Outcome};
use crate::error::Result;
use crate::playback::render;
use crate::present::text;

pub fn run(request: &Request, context: &Context) -> Result<Outcome> {
    let result = render::run(request, context)?;
    Outcome::new(&result, text::playback::rendered)
}
