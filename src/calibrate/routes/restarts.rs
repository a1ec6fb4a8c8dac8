//! Finds out how the time between the two routes changes when both cards are started again.
//!
//! Every start measures one loudspeaker and the headphones. The routes are matched to the mean of
//! the starts, and the starts' spread says how far a later one may be from that mean.

use crate::analysis::judge::Judged;
use crate::audio::clock_bridge::BridgeTiming;
use crate::calibrate::second_card::{self, Arrival, SteadyTake};
use crate::calibrate::session::CalibrationSession;
use crate::calibrate::solo;
use crate::error::Result;
use crate::geometry::Yaw;
use crate::measure::recorder::TakeRecorder;
use crate::rig::Rig;
use crate::rig::calibration::TimeMatch;
use crate::stats::inference::mean_interval;
use crate::stats::{self, rounded};
use crate::units::Milliseconds;

/// With this many starts, the uncertainty is three standard deviations. Each takes about 12 s.
const STARTS: usize = 5;

const CONFIDENCE: f64 = 0.95;

/// What the other starts are compared with.
pub struct FirstStart {
    /// The index of the rig's loudspeaker that every start measures.
    main: usize,
    speaker: Arrival,
    earphone: Arrival,
    wander: f64,
    timing: BridgeTiming,
}

pub struct Starts {
    /// The samples by which the headphones are later on average than they were in the first start.
    pub mean_lateness: f64,
    pub time_match: TimeMatch,
}

/// The arrival of the rig's loudspeaker `speaker`, which is the `source` with this index in `take`.
/// It is taken at the ear on the loudspeaker's side.
pub fn speaker_arrival(rig: &Rig, speaker: usize, take: &Judged, source: usize) -> Arrival {
    let speaker = &rig.speakers[speaker];
    let ear = usize::from(speaker.azimuth.to_radians().sin() < 0.0);
    Arrival::of(take, rig.converter(speaker.output), source, ear)
}

fn earphone_arrival(steady: &SteadyTake) -> Arrival {
    Arrival::of(&steady.take, 0, 0, 0)
}

impl FirstStart {
    pub fn new(main: usize, speaker: Arrival, steady: &SteadyTake, timing: BridgeTiming) -> Self {
        Self {
            earphone: earphone_arrival(steady),
            wander: steady.wander,
            main,
            speaker,
            timing,
        }
    }

    /// Makes the other starts, each with a new recorder from `start_cards`.
    pub fn repeat(
        &self,
        session: &CalibrationSession,
        earphone_rig: &Rig,
        start_cards: impl Fn() -> Result<TakeRecorder>,
    ) -> Result<Starts> {
        let CalibrationSession { rig, progress, .. } = *session;
        let mut latenesses = vec![0.0];
        let mut wander = self.wander;
        for done in 1..STARTS {
            progress.step(&format!("start {} of both cards", done + 1), done, STARTS);
            let mut recorder = start_cards()?;
            let take = solo::take(session, &mut recorder, self.main, Yaw::ZERO)?;
            let speaker = speaker_arrival(rig, self.main, &take, 0).since(&self.speaker);

            recorder.switch_rig(earphone_rig.clone());
            let steady = second_card::steady_take(&mut recorder, progress)?;
            let earphone = earphone_arrival(&steady).since(&self.earphone);
            latenesses.push(earphone.delay - speaker.delay);
            wander = wander.max(steady.wander);
        }
        Ok(summarise(&latenesses, wander, &self.timing))
    }
}

/// The uncertainty is Student's prediction interval, t s √(1 + 1/n), plus the `wander` within a
/// start. All that is given is in samples.
fn summarise(latenesses: &[f64], wander: f64, timing: &BridgeTiming) -> Starts {
    let milliseconds =
        |samples: f64| Milliseconds(rounded(1e3 * samples / f64::from(timing.rate), 3));
    let mean = stats::mean(latenesses.iter().copied());
    let error_of_mean =
        mean_interval(latenesses, CONFIDENCE).map_or(0.0, |range| range.high - mean);
    let error_of_start = error_of_mean * (latenesses.len() as f64 + 1.0).sqrt();
    let deviation = |lateness: &f64| milliseconds(lateness - mean);
    Starts {
        mean_lateness: mean,
        time_match: TimeMatch {
            main_period: timing.sender_period,
            period: timing.receiver_period,
            starts_ms: latenesses.iter().map(deviation).collect(),
            uncertainty_ms: milliseconds(error_of_start + wander),
        },
    }
}
