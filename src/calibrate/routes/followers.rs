//! Gives the mains' match to the loudspeakers that are not compared, which are mostly subwoofers.
//!
//! A subwoofer's level depends on the room's modes and on the seal of the headphones, and it has no
//! sharp arrival. So it is not compared with its simulation. But a main's match has three parts:
//!
//! ```text
//! match = path + converter − trim in the dataset
//! ```
//!
//! The path through the equaliser and the headphones is the same for every loudspeaker, and the
//! other two parts are known for the subwoofer too.

use super::SharedSpeaker;
use super::comparison::EarResponses;
use crate::error::Result;
use crate::formats::sofa::BrirSet;
use crate::geometry::Yaw;
use crate::rig::Rig;
use crate::rig::calibration::{RouteFollower, RouteMatch};
use crate::stats::{self, rounded};
use crate::units::Milliseconds;

/// A part of a match.
struct Part {
    gain_db: f64,
    delay_ms: f64,
}

pub struct KnownParts<'a> {
    pub rig: &'a Rig,
    pub dataset: &'a BrirSet,
    /// What was measured of each of the rig's loudspeakers.
    pub measured: &'a [EarResponses],
}

impl KnownParts<'_> {
    /// The matches of the `followers`. `matches` holds the match of each of the `mains`.
    pub fn follow(
        &self,
        followers: &[SharedSpeaker],
        mains: &[SharedSpeaker],
        matches: &[RouteMatch],
    ) -> Result<Vec<RouteFollower>> {
        if followers.is_empty() {
            return Ok(Vec::new());
        }
        let mut paths = Vec::new();
        for (main, matched) in mains.iter().zip(matches) {
            let known = self.of(main)?;
            paths.push(Part {
                gain_db: matched.gain_db - known.gain_db,
                delay_ms: matched.delay_ms.0 - known.delay_ms,
            });
        }
        let path_gain_db = stats::median(paths.iter().map(|path| path.gain_db));
        let path_delay_ms = stats::median(paths.iter().map(|path| path.delay_ms));

        let mut followed = Vec::new();
        for follower in followers {
            let known = self.of(follower)?;
            let speaker = &self.rig.speakers[follower.in_rig];
            followed.push(RouteFollower {
                name: speaker.name.clone(),
                output: speaker.output,
                gain_db: rounded(path_gain_db + known.gain_db, 3),
                delay_ms: Milliseconds(rounded(path_delay_ms + known.delay_ms, 5)),
            });
        }
        Ok(followed)
    }

    /// A loudspeaker's converter, less the trim that the dataset holds for it.
    fn of(&self, speaker: &SharedSpeaker) -> Result<Part> {
        let catalogue = &self.dataset.catalogue;
        let front = self.dataset.yaws.iter().position(|yaw| *yaw == Yaw::ZERO);
        let entry = &catalogue.entries[self.dataset.rows[front.unwrap_or(0)][speaker.in_dataset]];
        let gains = catalogue.reader.table("AppliedGain")?;
        let delays = catalogue.reader.table("AppliedDelay")?;
        let trim_db = gains.at([entry.measurement, 0, entry.emitter]);
        let trim_samples = delays.at([entry.measurement, entry.emitter, 0]);
        let trim_seconds = trim_samples.unwrap_or(0.0) / f64::from(catalogue.rate());

        let converter = &self.measured[speaker.in_rig];
        let converter_seconds =
            converter.removed_delay_samples / f64::from(self.rig.audio.sample_rate);
        Ok(Part {
            gain_db: converter.removed_gain_db - trim_db.unwrap_or(0.0),
            delay_ms: 1e3 * (converter_seconds - trim_seconds),
        })
    }
}
