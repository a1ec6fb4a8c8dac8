//! The tap method (Satongar 2016). A noise is rendered so that it is silent at yaw 0. A tap on the
//! headphones shows in an accelerometer, turns them, and so lets the noise through to a microphone.
//!
//! An onset is where the RMS of the last millisecond rises 20 dB above the floor. At the
//! microphone, the RMS must also come within 10 dB of the noise, stay there for 20 ms, and be steady
//! for 100 ms. The sound of the tap itself may do the first two, but it dies away.

use crate::dsp::biquad::Biquad;
use crate::dsp::{energy, peak, samples};
use crate::stats;

/// The envelope is the RMS over this time.
const RMS_SECONDS: f64 = 0.001;

/// An onset exceeds this multiple of the floor, which is 20 dB above it.
const ABOVE_FLOOR: f32 = 10.0;

/// At the microphone, an onset also exceeds this multiple of the noise, which is 10 dB below it.
const BELOW_NOISE: f32 = 0.316;

/// After an onset, the microphone stays above its threshold for this share of this time.
const STAYING_SHARE: f64 = 0.9;
const STAYING_SECONDS: f64 = 0.02;

/// Steadiness is judged from the energies of this number of stretches, each of this length.
const STRETCHES: usize = 10;
const STRETCH_SECONDS: f64 = 0.01;

/// In a steady sound, every stretch is within this factor of their median, which is 4.5 dB.
const MOST_WAVERING: f64 = 2.8;

/// In a steady sound, the first stretch has less than this multiple of the last one's energy, or 3
/// dB.
const MOST_DECAY: f64 = 2.0;

/// A tap must follow this much calm, so that a bounce does not count as another tap.
const CALM_SECONDS: f64 = 0.1;

/// The noise is looked for between these times after a tap. Whatever sounds sooner is the tap itself.
const SHORTEST_LATENCY_SECONDS: f64 = 0.002;
const LONGEST_LATENCY_SECONDS: f64 = 1.0;

/// High-pass filters remove the accelerometer's offset, and the room's rumble at the microphone.
const ACCELEROMETER_HIGH_PASS_HERTZ: f64 = 20.0;
const MICROPHONE_HIGH_PASS_HERTZ: f64 = 300.0;

/// The floor is at least this share of the peak, so that digital silence has a floor too.
const LEAST_FLOOR: f32 = 1e-4;

#[derive(Clone, Copy, Debug)]
pub struct Tap {
    /// The sample at which the accelerometer shows the tap.
    pub at: usize,
    /// The sample at which the noise set in, if it did.
    pub noise_onset: Option<usize>,
}

pub struct Taps {
    /// The RMS at each sample, first of the accelerometer and then of the microphone.
    pub envelopes: [Vec<f32>; 2],
    pub taps: Vec<Tap>,
}

/// Finds each tap, and the onset of the noise that follows it.
pub fn find(accelerometer: &[f32], microphone: &[f32], rate: u32) -> Taps {
    let shaking = envelope(accelerometer, ACCELEROMETER_HIGH_PASS_HERTZ, rate);
    let sound = envelope(microphone, MICROPHONE_HIGH_PASS_HERTZ, rate);
    let starts = tap_starts(&shaking, rate);

    let mut taps = Vec::new();
    for (index, &at) in starts.iter().enumerate() {
        let next_tap = starts.get(index + 1).copied().unwrap_or(sound.len());
        let before = &sound[at - samples(CALM_SECONDS, rate)..at];
        let after = &sound[at..next_tap.min(at + samples(LONGEST_LATENCY_SECONDS, rate))];
        let floor = median_level(before, rate).max(LEAST_FLOOR * peak(after));
        let heard = noise_onset(after, floor, rate).map(|latency| at + latency);
        taps.push(Tap {
            at,
            noise_onset: heard,
        });
    }
    Taps {
        envelopes: [shaking, sound],
        taps,
    }
}

/// The running RMS of `signal` after a high-pass at `hertz`.
fn envelope(signal: &[f32], hertz: f64, rate: u32) -> Vec<f32> {
    let mut filter = Biquad::high_pass(hertz, rate);
    let window = samples(RMS_SECONDS, rate).max(1);
    // Without its first value, an offset does not make the filter ring at the start.
    let offset = signal.first().copied().unwrap_or(0.0);
    let mut squares = vec![0.0; window];
    let mut sum: f64 = 0.0;
    let mut envelope = Vec::with_capacity(signal.len());
    for (n, x) in signal.iter().enumerate() {
        let square = f64::from(filter.step(x - offset)).powi(2);
        sum += square - squares[n % window];
        squares[n % window] = square;
        envelope.push((sum.max(0.0) / window as f64).sqrt() as f32);
    }
    envelope
}

/// The median of an envelope, from values whose windows do not overlap.
fn median_level(envelope: &[f32], rate: u32) -> f32 {
    let independent = envelope.iter().step_by(samples(RMS_SECONDS, rate).max(1));
    stats::upper_median(independent.copied().map(f64::from)) as f32
}

/// The samples at which the accelerometer's envelope rises above its floor after a calm.
fn tap_starts(shaking: &[f32], rate: u32) -> Vec<usize> {
    let floor = median_level(shaking, rate).max(LEAST_FLOOR * peak(shaking));
    let calm = samples(CALM_SECONDS, rate);
    let mut starts = Vec::new();
    let mut last_shake = 0;
    for (n, level) in shaking.iter().enumerate() {
        if *level > ABOVE_FLOOR * floor {
            if n - last_shake > calm {
                starts.push(n);
            }
            last_shake = n;
        }
    }
    starts
}

/// The sample at which the noise sets in, within the microphone's `envelope` from a tap on.
fn noise_onset(envelope: &[f32], floor: f32, rate: u32) -> Option<usize> {
    let staying = samples(STAYING_SECONDS, rate).max(1);
    let levels = envelope
        .chunks(staying)
        .map(|part| median_level(part, rate));
    let sounding = levels.filter(|level| *level > ABOVE_FLOOR * floor);
    let noise = stats::upper_median(sounding.map(f64::from)) as f32;
    let threshold = (ABOVE_FLOOR * floor).max(BELOW_NOISE * noise);

    let rises_at = |n: usize| envelope[n - 1] <= threshold && envelope[n] > threshold;
    let stays_from = |n: usize| {
        let above = envelope[n..][..staying]
            .iter()
            .filter(|level| **level > threshold);
        above.count() as f64 >= STAYING_SHARE * staying as f64
    };
    let stretch = samples(STRETCH_SECONDS, rate).max(1);
    let earliest = samples(SHORTEST_LATENCY_SECONDS, rate).max(1);
    let end = envelope.len().saturating_sub(STRETCHES * stretch);
    (earliest..end).find(|&n| rises_at(n) && stays_from(n) && is_steady(&envelope[n..], stretch))
}

/// Whether the first [`STRETCHES`] of an envelope, each `stretch` samples long, are equally loud.
fn is_steady(envelope: &[f32], stretch: usize) -> bool {
    let energies: Vec<f64> = envelope
        .chunks(stretch)
        .take(STRETCHES)
        .map(energy)
        .collect();
    let median = stats::upper_median(energies.iter().copied());
    let is_near_median =
        |energy: &f64| (1.0 / MOST_WAVERING..MOST_WAVERING).contains(&(energy / median));
    energies.iter().all(is_near_median) && energies[0] < MOST_DECAY * energies[STRETCHES - 1]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::{noise, seeded};

    /// The latencies that are found in a recording with one tap in each second. The noise follows
    /// each tap after its latency. The tap's thud comes `thud_delay` late, and has the time constant
    /// `thud_decay`. All times are in samples.
    fn found(latencies: &[Option<usize>], thud_delay: f32, thud_decay: f32) -> Vec<Option<f64>> {
        let decay = |age: f32, time: f32| if age < 0.0 { 0.0 } else { (-age / time).exp() };
        let mut random = seeded(3);
        let mut accelerometer = Vec::new();
        let mut microphone = Vec::new();
        for latency in latencies {
            for n in 0..48000 {
                let age = n as f32 - 12000.0;
                let bounce = if n == 14000 { 0.3 } else { 0.0 };
                let shaking = 1e-3 + 0.5 * decay(age, 200.0);
                accelerometer.push(0.2 + bounce + shaking * noise(&mut random));

                let is_on = latency.is_some_and(|latency| (12000 + latency..40000).contains(&n));
                let rendered = if is_on { 0.02 } else { 0.0 };
                let level = 1e-4 + 0.3 * decay(age - thud_delay, thud_decay) + rendered;
                microphone.push(level * noise(&mut random));
            }
        }
        let taps = find(&accelerometer, &microphone, 48000).taps;
        taps.iter()
            .map(|tap| Some((tap.noise_onset? - tap.at) as f64))
            .collect()
    }

    #[test]
    fn each_tap_gives_its_latency_although_its_thud_is_louder_than_the_noise() {
        let latencies = [Some(2400), None, Some(1900), Some(20000)];
        let found = found(&latencies, 0.0, 300.0);
        assert_eq!(found.len(), 4);
        for (found, latency) in found.iter().zip(latencies) {
            assert_eq!(found.is_some(), latency.is_some());
            assert!((found.unwrap_or(0.0) - latency.unwrap_or(0) as f64).abs() < 15.0);
        }
    }

    #[test]
    fn a_thud_that_lasts_into_the_noise_gives_no_latency_rather_than_a_short_one() {
        for (delay, decay) in [(0.0, 1500.0), (150.0, 1500.0), (150.0, 8000.0)] {
            assert_eq!(
                found(&[Some(2400), None], delay, decay),
                [None, None],
                "{delay} {decay}"
            );
        }
    }

    #[test]
    fn a_thud_that_lasts_over_20_ms_is_not_taken_for_the_noise() {
        for delay in [0.0, 150.0] {
            assert!((found(&[Some(3840)], delay, 480.0)[0].unwrap() - 3840.0).abs() < 15.0);
        }
    }
}
