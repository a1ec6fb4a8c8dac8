//! Finds hum, and signals that take a way through the card's mixer which they should not take.

mod feedback;
mod hum;
mod leak;

use super::Flaw;
use crate::analysis::judge::{Judged, Recording};
use crate::analysis::responses::Extractor;
use crate::analysis::schedule::Schedule;
use crate::dsp::{energy, energy_db, rise, samples};

/// Hum is reported from this level on, relative to a sweep as it is recorded.
const NOTABLE_HUM_DB: f64 = -50.0;

/// The electrical flaws that one take shows.
///
/// `is_silent` says whether there is no response from a loudspeaker to a microphone.
/// `has_clear_arrival` says for each loudspeaker whether its direct sound stands apart from time
/// zero.
pub fn flaws(
    recording: &Recording,
    take: &Judged,
    extractor: &mut Extractor,
    is_silent: &dyn Fn(usize, usize) -> bool,
    has_clear_arrival: &[bool],
) -> Vec<Flaw> {
    let schedule = &extractor.schedule;
    let latency = take.timings[0].latency;
    let mut flaws = Vec::new();
    let mut outputs_leak = false;
    for (microphone, signal) in recording.microphones.iter().enumerate() {
        let mut speakers: Vec<usize> = (0..schedule.speakers)
            .filter(|speaker| !is_silent(*speaker, microphone))
            .collect();
        if speakers.is_empty() {
            continue;
        }

        let (lead_in, sweeps) = signal.split_at(schedule.lead_in);
        let shares = speakers
            .iter()
            .map(|speaker| played_share(*speaker, schedule));
        let sweep_samples =
            shares.sum::<f64>() * samples(schedule.sweep.seconds, schedule.rate) as f64;
        let sweep_power = energy(sweeps) / sweep_samples;
        let hum = hum::measure(lead_in, schedule.rate);
        let level_db = energy_db(hum.mean_square / sweep_power);
        if level_db > NOTABLE_HUM_DB {
            flaws.push(Flaw::Hum {
                microphone,
                hertz: hum.mains_hertz,
                level_db,
            });
        }

        speakers.retain(|speaker| has_clear_arrival[*speaker]);
        let deconvolved = extractor.deconvolver.response_from(signal, latency);
        outputs_leak |= speakers
            .iter()
            .any(|speaker| leak::arrives_before_sound(deconvolved, *speaker, schedule));
    }

    if outputs_leak {
        flaws.push(Flaw::OutputsReachInputs);
    }
    if (0..recording.loopbacks.len())
        .any(|loopback| feedback::shows_on(loopback, recording, take, schedule))
    {
        flaws.push(Flaw::InputsReachOutputs);
    }
    flaws
}

/// The share of the sweep's time in which it is within a loudspeaker's band.
fn played_share(speaker: usize, schedule: &Schedule) -> f64 {
    let sweep = &schedule.sweep;
    let [start, end] = schedule.profiles[speaker]
        .band
        .map(|hertz| sweep.time_at(hertz));
    (end - start) / sweep.seconds
}

/// The signal under a Hann window.
fn hann(signal: &[f32]) -> Vec<f32> {
    let length = signal.len() as f64;
    let weight = |n: usize| rise(2.0 * (n as f64).min(length - n as f64) / length) as f32;
    signal
        .iter()
        .enumerate()
        .map(|(n, x)| x * weight(n))
        .collect()
}
