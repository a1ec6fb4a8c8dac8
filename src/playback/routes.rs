//! What a rig file and its calibrations say about the two routes: their outputs, trims and
//! ceilings, and the headphones' equaliser.

mod calibration;
mod ceilings;
mod counterparts;
mod identity;

use std::path::Path;

pub use calibration::RouteCalibration;
pub use ceilings::Ceilings;
pub use counterparts::{counterparts, rig_speakers_for};
pub use identity::{DatasetIdentity, equaliser_checksum};

use super::chain::{BridgeSummary, ChainBuilder, RouteTrims};
use super::equaliser::Equaliser;
use crate::audio::Channel;
use crate::audio::cards::Cards;
use crate::error::{Error, Result};
use crate::finding::Code;
use crate::formats::sofa::BrirSet;
use crate::geometry::speakers::Loudspeaker;
use crate::progress::Progress;
use crate::rig::calibration::INAUDIBLE_OFFSET;
use crate::rig::{Rig, Route};

/// A rig's routes for one set of feeds. The card's outputs are known at once, so the card can be
/// opened before the long wait for the filters.
pub struct RigRoutes<'a> {
    rig: &'a Rig,
    feed_count: usize,
    /// The index of the rig's loudspeaker for each feed, or why the rig lacks one of them.
    speakers: Result<Vec<usize>>,
    wants_speakers: bool,
    equaliser: Option<Equaliser>,
    calibration: RouteCalibration,
}

impl<'a> RigRoutes<'a> {
    /// `loudspeakers` holds each feed's loudspeaker, and the `datasets` will simulate them.
    /// An `equaliser` file replaces the one that the rig names.
    pub fn load(
        rig: &'a Rig,
        loudspeakers: &[Loudspeaker],
        datasets: &[BrirSet],
        equaliser: Option<&Path>,
        progress: &dyn Progress,
    ) -> Result<Self> {
        let equaliser = Equaliser::of_rig(rig, equaliser)?;
        Ok(Self {
            rig,
            feed_count: loudspeakers.len(),
            speakers: rig_speakers_for(rig, loudspeakers),
            wants_speakers: true,
            calibration: RouteCalibration::load(rig, datasets, equaliser.as_ref(), progress)?,
            equaliser,
        })
    }

    /// Leaves the loudspeakers' outputs unused. The headphones keep the level and the delay that
    /// match them to the loudspeakers.
    pub fn leave_out_speakers(&mut self) {
        self.wants_speakers = false;
    }

    /// Why the rig cannot play the feeds on real loudspeakers, if it cannot.
    pub fn missing_speaker(&self) -> Option<&Error> {
        self.speakers.as_ref().err()
    }

    /// Why the two routes are not matched in level and time, if they are not.
    pub fn unmatched_reason(&self) -> Option<String> {
        self.calibration
            .matched_trims(self.rig, self.speakers(), self.feed_count)
            .err()
    }

    /// Warns if the routes are matched across these two `cards`, but so loosely in time that a switch
    /// may be heard. Whatever compares the routes blindly must call this.
    pub fn warn_of_uncertain_times(&self, cards: &Cards, progress: &dyn Progress) {
        let (Some(time_match), Some(second)) = (self.calibration.time_match(), &cards.headphones)
        else {
            return;
        };
        let timing = second.bridge_timing(cards.main.as_ref(), self.rig.audio.sample_rate);
        if let Some(doubt) = time_match.doubt_with(&timing) {
            progress.warn(Code::RouteTimesUncertain, doubt);
        }
    }

    /// The main card's outputs, in the order in which the chain fills them.
    pub fn outputs(&self) -> Vec<Channel> {
        let mut outputs = Vec::new();
        if self.plays_speakers() {
            let output = |speaker: &usize| self.rig.speakers[*speaker].output;
            outputs.extend(self.speakers().iter().map(output));
        }
        outputs.extend(self.rig.earphones_on_main_card());
        outputs
    }

    /// A builder with the rig's trims, limiters and equaliser. This warns for each route that will
    /// sound without `max_spl` in force.
    pub fn into_chain_builder(self) -> ChainBuilder {
        let calibration = &self.calibration;
        let matched = calibration.matched_trims(self.rig, self.speakers(), self.feed_count);
        let trims = RouteTrims {
            speakers: calibration.speaker_trims(self.speakers()),
            headphones: matched.unwrap_or_else(|_| calibration.unmatched_trims(self.feed_count)),
        };
        let ceilings = &calibration.ceilings;
        ceilings.warn_unless_max_spl_holds(&self.sounding_routes());
        let mut builder = ChainBuilder::new(self.feed_count, self.rig.audio.sample_rate)
            .with_trims(trims)
            .with_right_earphone_trim(calibration.right_earphone_trim)
            .with_headphone_limiter(ceilings.headphones.level);
        if self.plays_speakers() {
            builder = builder.with_speakers(ceilings.speakers.level);
        }
        builder.with_equaliser(self.equaliser)
    }

    /// The rig's loudspeaker for each feed, or none at all if one is missing.
    fn speakers(&self) -> &[usize] {
        self.speakers.as_deref().unwrap_or_default()
    }

    fn sounding_routes(&self) -> Vec<Route> {
        let mut routes = Vec::new();
        if self.plays_speakers() {
            routes.push(Route::Speakers);
        }
        if self.rig.headphones.is_some() {
            routes.push(Route::Headphones);
        }
        routes
    }

    fn plays_speakers(&self) -> bool {
        self.wants_speakers && self.speakers.is_ok()
    }
}

/// Warns if the `bridge` has not held its delay well enough for a comparison of the routes.
pub fn warn_if_delay_strayed(bridge: &BridgeSummary, progress: &dyn Progress) {
    if bridge.worst_delay_error_ms > INAUDIBLE_OFFSET.0 {
        let message = format!(
            "for a while, the delay between the two cards was off by more than {INAUDIBLE_OFFSET} ms, which may be heard at a switch"
        );
        progress.warn(Code::RouteTimesUncertain, message);
    }
}
