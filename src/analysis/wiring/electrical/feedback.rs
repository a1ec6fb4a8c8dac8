//! Finds direct monitoring, by which the card sends its inputs to its outputs.
//!
//! A loopback shows it in one of three ways: its pilot echoes on the wire, its pilot comes out of
//! the loudspeakers, or a microphone's signal is on the wire.

use super::hann;
use crate::analysis::judge::{Judged, Recording};
use crate::analysis::loopback::{PERIOD, Pilot};
use crate::analysis::schedule::Schedule;
use crate::dsp::fft::Fft;
use crate::dsp::{delay, energy};

/// A wire echoes when its second arrival exceeds this share of the first.
const ECHO_SHARE: f32 = 0.015;

/// A microphone hears the pilot only if its noise repeats better than this from period to period.
const LEAST_REPETITION: f64 = 0.15;

/// The part that repeats must also exceed this share of the wire's power, which is −60 dB.
const LEAST_PILOT_SHARE: f64 = 1e-6;

/// A wire carries a microphone's signal when the two correlate better than this.
const SAME_SIGNAL: f64 = 0.4;

/// This number of samples is enough for that correlation.
const MOST_COMPARED_SAMPLES: usize = 1 << 16;

/// Whether the loopback with this index shows that inputs reach outputs.
pub fn shows_on(
    loopback: usize,
    recording: &Recording,
    take: &Judged,
    schedule: &Schedule,
) -> bool {
    let wire = &recording.loopbacks[loopback];
    let wire_power = energy(&wire[..schedule.end()]) / schedule.end() as f64;
    let latency = take.timings[0].latency.max(0.0) as usize;

    let mut pilot = Pilot::new(loopback, schedule.end(), 1.0, schedule.rate);
    let middle = (latency + schedule.end() / 2).min(wire.len() - PERIOD);
    let Some(echo) = pilot.echo(&wire[middle..][..PERIOD]) else {
        return false;
    };
    if echo > ECHO_SHARE {
        return true;
    }

    let first_sweep = (schedule.lead_in + latency).min(wire.len());
    let microphones = &recording.microphones;
    if microphones
        .iter()
        .any(|signal| hears_pilot(signal, first_sweep, wire_power))
    {
        return true;
    }
    // A microphone's signal on the wire would have kept the take from being verified.
    !take.verified
        && microphones
            .iter()
            .any(|signal| carries(wire, signal, schedule))
}

/// Whether a microphone's `signal` holds the pilot in the two periods before the sample
/// `first_sweep`.
fn hears_pilot(signal: &[f32], first_sweep: usize, wire_power: f64) -> bool {
    let Some(start) = first_sweep.checked_sub(2 * PERIOD) else {
        return false;
    };
    let periods = &signal[start..first_sweep];
    let repetition = repetition(periods);
    let repeating_power = repetition * energy(periods) / periods.len() as f64;
    repetition > LEAST_REPETITION && repeating_power > LEAST_PILOT_SHARE * wire_power
}

/// How well two periods agree in phase, over all frequencies: 1 for the pilot, 0 for noise or hum.
fn repetition(periods: &[f32]) -> f64 {
    let mut fft = Fft::new(PERIOD);
    let first = fft.forward(&hann(&periods[..PERIOD])).to_vec();
    let second = fft.forward(&hann(&periods[PERIOD..]));
    let cosines = first
        .iter()
        .zip(second.iter())
        .map(|(a, b)| (a * b.conj()).arg().cos());
    f64::from(cosines.sum::<f32>()) / first.len() as f64
}

/// Whether the wire carries the microphone's signal.
fn carries(wire: &[f32], microphone: &[f32], schedule: &Schedule) -> bool {
    let wire = without_pilot(wire, schedule);
    let microphone = without_pilot(microphone, schedule);
    let mut fft = Fft::holding(2 * wire.len());
    let reference = fft.forward(&microphone).to_vec();
    let bins = fft.bins(schedule.judged_band(), schedule.rate);
    let found = delay::find(&mut fft, &wire, &reference, bins);
    found.correlation.abs() > SAME_SIGNAL
}

/// The change from one period to the next, from about the middle of the take on. The pilot is
/// periodic, so it cancels.
fn without_pilot(signal: &[f32], schedule: &Schedule) -> Vec<f32> {
    let part = &signal[(schedule.end() / 2).saturating_sub(2 * PERIOD)..schedule.end()];
    let a_period_later = &part[PERIOD.min(part.len())..];
    part.iter()
        .zip(a_period_later)
        .map(|(earlier, later)| later - earlier)
        .take(MOST_COMPARED_SAMPLES)
        .collect()
}
