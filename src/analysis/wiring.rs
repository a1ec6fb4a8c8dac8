//! Faults of wiring and placement, which give plausible responses and a worthless dataset.
//!
//! A [`Survey`] is shown takes at known yaws. It uses the arrival of the direct sound and little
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
use super::responses::Extractor;
use crate::dsp::Responses;
use crate::geometry::Point;

/// In metres. The sound of a nearer loudspeaker cannot be told from crosstalk, and is not looked at.
const NEAREST: f64 = 0.35;

/// The direct sound of every loudspeaker at one yaw.
struct Hearing {
    yaw: f64,
    /// Per loudspeaker and microphone. `None` where either is silent.
    arrivals: Vec<Vec<Option<Arrival>>>,
}

/// What the rig file claims.
pub struct Claim {
    /// Per loudspeaker, from the centre of the head at yaw 0.
    pub places: Vec<Point>,
    /// Whether the two microphones are a left and a right ear.
    pub binaural: bool,
    /// Whether a person turns the head, who may miss by some degrees.
    pub by_hand: bool,
}

pub struct Survey {
    claim: Claim,
    hearings: Vec<Hearing>,
    /// What the first take showed by itself.
    first_flaws: Vec<Flaw>,
}

pub struct Diagnosis {
    pub flaws: Vec<Flaw>,
    /// Flaws of which some explain the same evidence, so that only some are real.
    pub suspects: Vec<Flaw>,
    /// Whether the head has turned far enough to show which way it turns.
    pub table_seen: bool,
}

impl Survey {
    pub fn new(claim: Claim) -> Self {
        Self {
            claim,
            hearings: Vec::new(),
            first_flaws: Vec::new(),
        }
    }

    pub fn takes(&self) -> usize {
        self.hearings.len()
    }

    pub fn add(
        &mut self,
        yaw: f64,
        recording: &Recording,
        take: &Judged,
        extractor: &mut Extractor,
    ) {
        let faults: Vec<&Fault> = take.faults.iter().chain(&take.excused).collect();
        let silent = |speaker: usize, microphone: usize| {
            faults.contains(&&Fault::SpeakerSilent { speaker })
                || faults.contains(&&Fault::MicrophoneSilent { microphone })
        };
        let wide = extractor.schedule.shows_direct_sound();
        let clear: Vec<bool> = self
            .claim
            .places
            .iter()
            .map(|place| wide && place.length() >= NEAREST)
            .collect();
        if self.hearings.is_empty() {
            self.first_flaws = electrical::flaws(recording, take, extractor, &silent, &clear);
        }
        let silent =
            |speaker: usize, microphone: usize| !clear[speaker] || silent(speaker, microphone);
        // Converters that lack their own timing are apart by an unknown time.
        let timed = take.verified || take.timings.len() == 1;
        self.hear(
            yaw,
            &take.responses,
            extractor.schedule.rate,
            timed.then_some(take.verified),
            &silent,
        );
    }

    /// `absolute` says whether time zero is known, and is `None` if not even differences are.
    fn hear(
        &mut self,
        yaw: f64,
        responses: &Responses,
        rate: u32,
        absolute: Option<bool>,
        silent: &dyn Fn(usize, usize) -> bool,
    ) {
        let own = |(speaker, own): (usize, Vec<&[f32]>)| {
            arrivals(&own, rate, |microphone| !silent(speaker, microphone))
        };
        let hearing = Hearing {
            yaw,
            arrivals: responses.by_speaker().enumerate().map(own).collect(),
        };

        if self.hearings.is_empty() {
            let distances =
                absolute.map(|absolute| distance::flaws(&self.claim, &hearing, absolute));
            self.first_flaws.extend(distances.into_iter().flatten());
            self.first_flaws
                .extend(polarity::flaws(&self.claim, &hearing));
        }
        self.hearings.push(hearing);
    }

    pub fn diagnosis(&self) -> Diagnosis {
        let astray = self.first_flaws.iter().filter_map(|flaw| match flaw {
            Flaw::WrongDistance { speaker, .. } => Some(*speaker),
            _ => None,
        });
        let mut diagnosis =
            direction::diagnose(&self.claim, &self.hearings, &astray.collect::<Vec<_>>());
        diagnosis
            .flaws
            .splice(0..0, self.first_flaws.iter().cloned());
        diagnosis
    }
}
