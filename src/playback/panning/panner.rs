//! A panning law that is prepared for one set of loudspeakers. Still and moving sources both get
//! their gains from here.

use super::horizontal::HorizontalPanner;
use super::with_height::HeightPanner;
use super::{PannedSource, Panning, Warn};
use crate::error::Result;
use crate::geometry::Direction;

/// Preparing may take long, since it finds the triangles and the decoder. Panning is then quick.
pub enum Panner {
    Horizontal(HorizontalPanner),
    WithHeight(HeightPanner),
}

impl Panner {
    /// The law that the `options` choose for these `speakers`.
    pub fn new(options: &Panning, speakers: &[Direction]) -> Result<Self> {
        Ok(if options.uses_height(speakers) {
            Self::WithHeight(HeightPanner::new(options, speakers)?)
        } else {
            Self::Horizontal(HorizontalPanner::new(options, speakers)?)
        })
    }

    /// The gains for a `source`. The code and the message of each warning go to `warn`.
    pub fn pan(&self, source: Direction, warn: Warn) -> Result<PannedSource> {
        match self {
            Self::Horizontal(panner) => panner.pan(source, warn),
            Self::WithHeight(panner) => Ok(panner.pan(source, warn)),
        }
    }
}
