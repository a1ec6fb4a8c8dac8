//! What a rig's take consists of: a sweep on every loudspeaker and a pilot on every loopback.

use std::sync::Arc;

use crate::analysis::judge::Judge;
use crate::analysis::loopback::Pilot;
use crate::analysis::responses::Extractor;
use crate::analysis::wiring::{Claim, Survey};
use crate::audio::Channel;
use crate::dsp::energy_db;
use crate::geometry::{Position, SPEED_OF_SOUND};
use crate::rig::Rig;

/// Recorded beyond the latest return of the pilot, to show that it has ended.
const MARGIN: usize = 1024;

/// A signal, its output, and the sample at which it starts.
pub type Part = (Channel, usize, Arc<[f32]>);

/// The samples that a take records.
pub fn length(rig: &Rig) -> usize {
    length_for(rig, rig.schedule().end())
}

/// The same for pilots that cover `span` samples.
pub fn length_for(rig: &Rig, span: usize) -> usize {
    Pilot::length(span) + rig.max_latency() + MARGIN
}

pub fn pilots(rig: &Rig, span: usize) -> Vec<Pilot> {
    let schedule = rig.schedule();
    let pilot = |wire| Pilot::new(wire, span, schedule.sweep.amplitude, schedule.rate);
    (0..rig.loopbacks.len()).map(pilot).collect()
}

pub fn pilot_parts(rig: &Rig, pilots: &[Pilot]) -> Vec<Part> {
    rig.loopbacks
        .iter()
        .zip(pilots)
        .map(|(wire, pilot)| (wire.output, 0, pilot.render().into()))
        .collect()
}

pub fn parts(rig: &Rig) -> Vec<Part> {
    let schedule = rig.schedule();
    let sweep: Arc<[f32]> = schedule.sweep.render(schedule.rate).into();
    let sweeps = rig
        .speakers
        .iter()
        .enumerate()
        .map(|(n, speaker)| (speaker.output, schedule.start(n), Arc::clone(&sweep)));
    sweeps
        .chain(pilot_parts(rig, &pilots(rig, schedule.end())))
        .collect()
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

/// It judges single takes, which may be noisier by what averaging will gain.
pub fn judge(rig: &Rig, position: Position) -> Judge {
    let rate = f64::from(rig.audio.sample_rate);
    let flights = claim(rig, position)
        .places
        .iter()
        .map(|place| place.length() / SPEED_OF_SOUND * rate)
        .collect();
    let min_snr = rig.quality.min_snr - energy_db(rig.sweep.averages.into());
    Judge::new(
        extractor(rig, length(rig)),
        pilots(rig, rig.schedule().end()),
        flights,
        min_snr,
    )
}

pub fn survey(rig: &Rig, position: Position) -> Survey {
    Survey::new(claim(rig, position))
}

fn claim(rig: &Rig, position: Position) -> Claim {
    Claim {
        places: rig
            .speakers
            .iter()
            .map(|speaker| speaker.place() - position.point())
            .collect(),
        binaural: rig.is_binaural(),
        by_hand: !rig.turntable.kind.has_motor(),
    }
}
