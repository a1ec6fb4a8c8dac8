//! What a take consists of on a given rig: a sweep on every loudspeaker, and a pilot on every
//! loopback. This module also sets up the analysis of such takes.

use std::sync::Arc;

use crate::analysis::judge::Judge;
use crate::analysis::loopback::Pilot;
use crate::analysis::responses::Extractor;
use crate::analysis::wiring::{StatedGeometry, WiringSurvey};
use crate::audio::Channel;
use crate::dsp::energy_db;
use crate::geometry::{Position, SPEED_OF_SOUND};
use crate::rig::Rig;

/// These samples are recorded beyond the latest return of the pilot, to show that it has ended.
const MARGIN_SAMPLES: usize = 1024;

/// A signal that one output plays during a take.
#[derive(Clone)]
pub struct OutputSignal {
    pub output: Channel,
    /// The sample of the take at which the signal starts.
    pub start: usize,
    pub samples: Arc<[f32]>,
}

/// The number of samples that a take records.
pub fn length(rig: &Rig) -> usize {
    length_for_pilots(rig, rig.schedule().end())
}

/// The number of samples to record for pilots that cover `span` samples.
pub fn length_for_pilots(rig: &Rig, span: usize) -> usize {
    Pilot::length(span) + rig.max_latency() + MARGIN_SAMPLES
}

/// A pilot for each loopback, which covers `span` samples.
pub fn pilots(rig: &Rig, span: usize) -> Vec<Pilot> {
    let schedule = rig.schedule();
    (0..rig.loopbacks.len())
        .map(|loopback| Pilot::new(loopback, span, schedule.sweep.amplitude, schedule.rate))
        .collect()
}

/// Each of `pilots` on the output of its loopback.
pub fn pilot_signals(rig: &Rig, pilots: &[Pilot]) -> Vec<OutputSignal> {
    rig.loopbacks
        .iter()
        .zip(pilots)
        .map(|(loopback, pilot)| OutputSignal {
            output: loopback.output,
            start: 0,
            samples: pilot.render().into(),
        })
        .collect()
}

/// All that a take plays: the sweeps, and then the pilots.
pub fn signals(rig: &Rig) -> Vec<OutputSignal> {
    let schedule = rig.schedule();
    let sweep: Arc<[f32]> = schedule.sweep.render(schedule.rate).into();
    let mut signals = Vec::new();
    for (index, speaker) in rig.speakers.iter().enumerate() {
        let limited = schedule.limited_sweep(index, &sweep);
        signals.push(OutputSignal {
            output: speaker.output,
            start: schedule.start(index),
            samples: limited.map_or_else(|| Arc::clone(&sweep), Arc::from),
        });
    }
    signals.extend(pilot_signals(rig, &pilots(rig, schedule.end())));
    signals
}

/// An extractor of responses, for recordings of at most `longest` samples.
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

/// A judge of single takes. It allows them as much more noise as averaging will take away.
pub fn judge(rig: &Rig, position: Position) -> Judge {
    let rate = f64::from(rig.audio.sample_rate);
    let geometry = claimed_geometry(rig, position);
    let flight_samples = geometry
        .places
        .iter()
        .zip(&geometry.delays)
        .map(|(place, delay)| (place.length() / SPEED_OF_SOUND + delay) * rate)
        .collect();
    let min_snr_db = rig.quality.min_snr - energy_db(rig.sweep.averages.into());
    Judge::new(
        extractor(rig, length(rig)),
        pilots(rig, rig.schedule().end()),
        flight_samples,
        min_snr_db,
    )
}

/// An empty survey, which compares takes with the wiring that the rig file claims.
pub fn wiring_survey(rig: &Rig, position: Position) -> WiringSurvey {
    WiringSurvey::new(claimed_geometry(rig, position))
}

fn claimed_geometry(rig: &Rig, position: Position) -> StatedGeometry {
    let profiles = rig.schedule().profiles;
    StatedGeometry {
        delays: profiles
            .iter()
            .map(|profile| profile.delay_seconds)
            .collect(),
        places: rig
            .speakers
            .iter()
            .map(|speaker| speaker.place() - position.point())
            .collect(),
        binaural: rig.is_binaural(),
        by_hand: !rig.turntable.kind.has_motor(),
    }
}
