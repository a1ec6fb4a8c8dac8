//! Takes of headphones that have a card of their own.
//!
//! The sweeps cross the clock bridge, so they keep the pace of the card that records. That card's
//! loopbacks prove nothing about the second card. So every take is made twice, and counts only if
//! both agree: a delay that has drifted or jumped would have smeared the responses.

use super::bands::MATCHED_BAND;
use super::earphones;
use super::session::CalibrationSession;
use crate::analysis::judge::Judged;
use crate::audio::clock_bridge::{BridgeTiming, SETTLING_TIME};
use crate::dsp::delay::{self, Match};
use crate::dsp::fft::Fft;
use crate::error::{Error, Result};
use crate::finding::{Code, Finding};
use crate::geometry::{Position, Yaw};
use crate::measure::recorder::TakeRecorder;
use crate::progress::Progress;
use crate::rig::Rig;

/// Two takes agree if their times differ by less than this. That is a drift of 40 ppm, which bends
/// the group delay of one response by 40 µs over the audible band and leaves its level as it is.
const LARGEST_WANDER_SECONDS: f64 = 1e-4;

/// Their responses must also correlate by this much, which allows a difference of −20 dB.
const LEAST_CORRELATION: f64 = 0.995;

/// Starts a recorder for the takes of `played`, which has the earphones among its loudspeakers. If
/// they have a card of their own, this starts both cards, and also gives the bridge's timing.
pub fn start_recorder(
    session: &CalibrationSession,
    position: Position,
    played: &Rig,
) -> Result<(TakeRecorder, Option<BridgeTiming>)> {
    let Some(card) = session.devices.bridged_card(position)? else {
        return Ok((session.recorder_at(position, played)?, None));
    };
    let timing = card.timing();
    let clock = session.devices.clock();
    let recorder = TakeRecorder::start(played, position, Box::new(card), clock)?;
    Ok((recorder, Some(timing)))
}

/// A take of both earphones that the next take has confirmed.
pub struct SteadyTake {
    pub take: Judged,
    /// The samples by which the next take's time differed.
    pub wander: f64,
}

/// Like [`earphones::take_of_earphones`], on a recorder that runs both cards.
pub fn steady_take(recorder: &mut TakeRecorder, progress: &dyn Progress) -> Result<SteadyTake> {
    recorder.settle(SETTLING_TIME, progress.control())?;
    let mut attempt = 1;
    loop {
        let take = earphones::take_of_earphones(recorder, progress)?;
        let next = earphones::take_of_earphones(recorder, progress)?;
        let finding = match wander_between(&take, &next) {
            Ok(wander) => return Ok(SteadyTake { take, wander }),
            Err(finding) => finding,
        };
        if !recorder.refuse(Yaw::ZERO, attempt, &finding, progress)? {
            return Err(Error::check(finding.message).help(
                "keep the headphones still, close other programs, or try another `buffer` in [headphones]",
            ));
        }
        attempt += 1;
    }
}

/// The most samples by which an earphone's time differs between two takes, if the takes agree.
fn wander_between(take: &Judged, next: &Judged) -> std::result::Result<f64, Finding> {
    let rate = f64::from(take.responses.rate());
    let mut wander = 0f64;
    for side in 0..2 {
        let change = Arrival::of(next, 0, side, side).since(&Arrival::of(take, 0, side, side));
        wander = wander.max(change.delay.abs());
        if change.correlation < LEAST_CORRELATION {
            let message = "two takes in a row through the headphones' card are not alike";
            return Err(Finding::new(Code::SamplesLost, message));
        }
    }
    if wander > LARGEST_WANDER_SECONDS * rate {
        let message = format!(
            "the delay between the two cards moved by {:.2} ms from one take to the next",
            1e3 * wander / rate
        );
        return Err(Finding::new(Code::ClockDrift, message));
    }
    Ok(wander)
}

/// One response of a take, with its time in that take.
pub struct Arrival {
    response: Vec<f32>,
    /// The samples from the start of the sweep to the start of the response.
    latency: f64,
    rate: u32,
}

impl Arrival {
    /// The response of a `source`, which is on the `converter` with this index, at an `ear`.
    pub fn of(take: &Judged, converter: usize, source: usize, ear: usize) -> Self {
        Self {
            response: take.responses.get(source, ear).to_vec(),
            latency: take.timings[converter].latency,
            rate: take.responses.rate(),
        }
    }

    /// How much later this is than the `earlier` arrival of the same source, and how alike they are.
    pub fn since(&self, earlier: &Self) -> Match {
        let mut fft = Fft::holding(self.response.len() + earlier.response.len());
        let reference = fft.forward(&earlier.response).to_vec();
        let bins = fft.bins(MATCHED_BAND, self.rate);
        let mut found = delay::find(&mut fft, &self.response, &reference, bins);
        found.delay += self.latency - earlier.latency;
        found
    }
}
