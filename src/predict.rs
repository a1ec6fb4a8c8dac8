//! What the papers' models expect a listener to hear. Each model is one file.

pub mod cues;
pub mod field;
pub mod localisation;

use crate::error::{Error, Result};
use crate::playback::panning::Panning;

/// The models of hearing judge the azimuth alone, so they take no source outside the horizontal plane.
fn refuse_elevation(panning: &Panning) -> Result<()> {
    if panning.elevation.is_some_and(|elevation| elevation != 0.0) {
        let error = Error::input("this prediction is for sources in the horizontal plane");
        return Err(error.help("leave out --elevation"));
    }
    Ok(())
}
