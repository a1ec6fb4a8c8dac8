//! One take: a sweep on every loudspeaker and a pilot on every loopback, recorded together.

use std::sync::Arc;

use crate::analysis::judge::{Judge, Recording};
use crate::analysis::loopback::Pilot;
use crate::analysis::responses::Extractor;
use crate::analysis::schedule::Schedule;
use crate::audio::deck::{Cue, Deck};
use crate::audio::{Card, Patch};
use crate::clock::Cancel;
use crate::error::Result;
use crate::geometry::{Position, SPEED_OF_SOUND};
use crate::rig::Rig;

/// Recorded beyond the latest return of the pilot, to show that it has ended.
const MARGIN: usize = 1024;

/// The samples that a take records.
pub fn length(rig: &Rig) -> usize {
    Pilot::length(rig.schedule().end()) + rig.max_latency() + MARGIN
}

/// For recordings of at most `longest` samples.
pub fn extractor(rig: &Rig, longest: usize) -> Extractor {
    let schedule = rig.schedule();
    let sweep = schedule.sweep.render(schedule.rate);
    let converters = rig
        .speakers
        .iter()
        .map(|speaker| rig.converter(speaker.output))
        .collect();
    Extractor::new(schedule, &sweep, converters, longest)
}

pub fn judge(rig: &Rig, position: Position) -> Judge {
    let rate = f64::from(rig.audio.sample_rate);
    let distances = rig
        .speakers
        .iter()
        .map(|speaker| (speaker.place() - position.point()).length());
    let flights = distances
        .map(|metres| metres / SPEED_OF_SOUND * rate)
        .collect();
    Judge::new(
        extractor(rig, length(rig)),
        pilots(rig, &rig.schedule()),
        flights,
        rig.quality.min_snr,
    )
}

fn pilots(rig: &Rig, schedule: &Schedule) -> Vec<Pilot> {
    let pilot = |wire| {
        Pilot::new(
            wire,
            schedule.end(),
            schedule.sweep.amplitude,
            schedule.rate,
        )
    };
    (0..rig.loopbacks.len()).map(pilot).collect()
}

/// A running card, and what it plays for a take.
pub struct Recorder {
    deck: Deck,
    cues: Vec<Cue>,
    length: usize,
    microphones: usize,
}

impl Recorder {
    pub fn start(rig: &Rig, card: Box<dyn Card>) -> Result<Self> {
        let schedule = rig.schedule();
        let sweep: Arc<[f32]> = schedule.sweep.render(schedule.rate).into();
        let sweeps =
            (0..rig.speakers.len()).map(|speaker| (schedule.start(speaker), Arc::clone(&sweep)));
        let pilots = pilots(rig, &schedule)
            .into_iter()
            .map(|pilot| (0, pilot.render().into()));
        let cues: Vec<Cue> = sweeps
            .chain(pilots)
            .enumerate()
            .map(|(output, (start, signal))| Cue {
                output,
                start,
                signal,
            })
            .collect();

        let patch = Patch {
            inputs: rig
                .inputs()
                .into_iter()
                .map(|(channel, _)| channel)
                .collect(),
            outputs: rig
                .outputs()
                .into_iter()
                .map(|(channel, _)| channel)
                .take(cues.len())
                .collect(),
        };
        Ok(Self {
            deck: Deck::start(card, &patch)?,
            cues,
            length: length(rig),
            microphones: rig.receiver.inputs.len(),
        })
    }

    pub fn record(&mut self, cancel: &Cancel) -> Result<Recording> {
        let mut recorded = self.deck.run(&self.cues, self.length, cancel)?;
        Ok(Recording {
            loopbacks: recorded.inputs.split_off(self.microphones),
            microphones: recorded.inputs,
            flagged: recorded.flagged,
        })
    }
}
