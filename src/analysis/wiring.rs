//! Finds faults of wiring and placement, which give plausible responses and a worthless dataset.
//!
//! A [`WiringSurvey`] is given takes at known yaws. It uses the arrival of the direct sound and little
//! else, since that depends least on the head and on the room.

mod arrival;
mod direction;
mod distance;
mod electrical;
mod flaw;
mod polarity;
#[cfg(test)]
mod tests;

pub use arrival::{Arrival, arrivals};
pub use flaw::Flaw;

use super::fault::Fault;
use super::judge::{Judged, Recording};
use super::passband::Shortfall;
use super::responses::Extractor;
use crate::dsp::Responses;
use crate::geometry::Point;

/// A loudspeaker that is nearer than this, in metres, is left out. Its sound arrives too soon to be
/// told from electrical crosstalk.
const NEAREST: f64 = 0.35;

/// The direct sound of every loudspeaker at one yaw.
struct TakeArrivals {
    yaw: f64,
    /// Indexed by loudspeaker and microphone. There is no arrival where either of them is silent.
    /// Their times do not include the loudspeakers' stated delays.
    arrivals: Vec<Vec<Option<Arrival>>>,
}

/// What is known about time zero in a take's responses.
#[derive(Clone, Copy, PartialEq)]
enum TimeZero {
    /// Loopbacks have measured it.
    Measured,
    /// It is unknown but the same for all loudspeakers, so their arrivals can be compared.
    Shared,
    /// The converters are apart by an unknown time, so not even differences can be trusted.
    Unknown,
}

impl TimeZero {
    fn of(take: &Judged) -> Self {
        if take.verified {
            Self::Measured
        } else if take.timings.len() == 1 {
            Self::Shared
        } else {
            Self::Unknown
        }
    }
}

/// What the rig file says about the loudspeakers and the head.
pub struct StatedGeometry {
    /// Each loudspeaker's place, relative to the centre of the head at yaw 0.
    pub places: Vec<Point>,
    /// The seconds that each loudspeaker's own signal processing takes.
    pub delays: Vec<f64>,
    /// Whether the two microphones are a left and a right ear.
    pub binaural: bool,
    /// Whether a person turns the head, who may miss by some degrees.
    pub by_hand: bool,
}

/// Collects takes, and compares what they show with a [`StatedGeometry`].
pub struct WiringSurvey {
    claim: StatedGeometry,
    takes: Vec<TakeArrivals>,
    /// The flaws that the first take showed by itself.
    first_flaws: Vec<Flaw>,
}

#[derive(Default)]
pub struct Diagnosis {
    /// The flaws that are certain.
    pub flaws: Vec<Flaw>,
    /// Flaws that are rival explanations of the same evidence, so that only some of them are real.
    pub suspects: Vec<Flaw>,
    /// Whether the head has turned far enough to show which way it turns.
    pub table_seen: bool,
}

impl WiringSurvey {
    pub fn new(claim: StatedGeometry) -> Self {
        Self {
            claim,
            takes: Vec::new(),
            first_flaws: Vec::new(),
        }
    }

    /// The number of takes that have been added.
    pub fn takes(&self) -> usize {
        self.takes.len()
    }

    /// Adds a take at a stated yaw. The first take is also checked for electrical flaws.
    pub fn add(
        &mut self,
        yaw: f64,
        recording: &Recording,
        take: &Judged,
        extractor: &mut Extractor,
    ) {
        let has_fault =
            |fault: Fault| take.faults.contains(&fault) || take.excused.contains(&fault);
        let is_silent = |speaker: usize, microphone: usize| {
            has_fault(Fault::SpeakerSilent { speaker })
                || has_fault(Fault::MicrophoneSilent { microphone })
        };
        let schedule = &extractor.schedule;
        let has_clear_arrival: Vec<bool> = (0..schedule.speakers)
            .map(|speaker| {
                schedule.shows_direct_sound()
                    && !schedule.is_narrow(speaker)
                    && take.shortfalls[speaker] != Some(Shortfall::OnlyBass)
                    && self.claim.places[speaker].length() >= NEAREST
            })
            .collect();
        if self.takes.is_empty() {
            self.first_flaws =
                electrical::flaws(recording, take, extractor, &is_silent, &has_clear_arrival);
            for (speaker, shortfall) in take.shortfalls.iter().enumerate() {
                let mut microphones = 0..recording.microphones.len();
                if let Some(shortfall) = *shortfall
                    && microphones.any(|microphone| !is_silent(speaker, microphone))
                {
                    self.first_flaws
                        .push(Flaw::NarrowBand { speaker, shortfall });
                }
            }
        }
        let is_usable = |speaker: usize, microphone: usize| {
            has_clear_arrival[speaker] && !is_silent(speaker, microphone)
        };
        self.add_responses(yaw, &take.responses, TimeZero::of(take), &is_usable);
    }

    /// Adds the arrivals of those responses for whose loudspeaker and microphone `is_usable` is true.
    fn add_responses(
        &mut self,
        yaw: f64,
        responses: &Responses,
        time_zero: TimeZero,
        is_usable: &dyn Fn(usize, usize) -> bool,
    ) {
        let arrivals_of = |speaker: usize| {
            let is_live = |microphone| is_usable(speaker, microphone);
            let mut found = arrivals(&responses.of_speaker(speaker), responses.rate(), is_live);
            for arrival in found.iter_mut().flatten() {
                arrival.seconds -= self.claim.delays[speaker];
            }
            found
        };
        let take = TakeArrivals {
            yaw,
            arrivals: (0..responses.speakers()).map(arrivals_of).collect(),
        };
        if self.takes.is_empty() {
            self.first_flaws
                .extend(distance::flaws(&self.claim, &take, time_zero));
            self.first_flaws.extend(polarity::flaws(&self.claim, &take));
        }
        self.takes.push(take);
    }

    /// What all the takes so far show.
    pub fn diagnosis(&self) -> Diagnosis {
        let mut at_wrong_distance = Vec::new();
        for flaw in &self.first_flaws {
            if let Flaw::WrongDistance { speaker, .. } = flaw {
                at_wrong_distance.push(*speaker);
            }
        }
        let directions = direction::diagnose(&self.claim, &self.takes, &at_wrong_distance);
        Diagnosis {
            flaws: [self.first_flaws.clone(), directions.flaws].concat(),
            ..directions
        }
    }
}
