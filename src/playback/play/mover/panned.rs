//! A source that moves among loudspeakers. It gets the gains and the warnings of a still source.

use crate::error::Result;
use crate::geometry::Direction;
use crate::geometry::speakers::Loudspeaker;
use crate::playback::panning::{Panner, Panning, chosen_directions};
use crate::playback::source_mapping::warn_of_elevated_speakers;
use crate::progress::Progress;
use crate::render::GainSender;

pub struct PannedSource {
    panner: Panner,
    /// The loudspeaker of each feed.
    loudspeakers: Vec<Loudspeaker>,
    /// The indices of all of them.
    feeds: Vec<usize>,
    pub sender: GainSender,
}

impl PannedSource {
    pub fn new(
        options: &Panning,
        loudspeakers: Vec<Loudspeaker>,
        start: Direction,
    ) -> Result<Self> {
        let feeds: Vec<usize> = (0..loudspeakers.len()).collect();
        let panner = Panner::new(options, &chosen_directions(&feeds, &loudspeakers))?;
        // The sound's mapping has given the warnings for the start.
        let gains = panner.pan(start, &|_, _| ())?.gains;
        Ok(Self {
            panner,
            loudspeakers,
            feeds,
            sender: GainSender::new(&gains),
        })
    }

    pub fn has_height(&self) -> bool {
        matches!(self.panner, Panner::WithHeight(_))
    }

    pub fn move_to(&mut self, direction: Direction, progress: &dyn Progress) -> Result<()> {
        let warn = |code, message| progress.warn(code, message);
        let gains = self.panner.pan(direction, &warn)?.gains;
        self.sender.send(&gains);
        if !self.has_height() {
            warn_of_elevated_speakers(&self.feeds, &[gains], &self.loudspeakers, progress);
        }
        Ok(())
    }
}
