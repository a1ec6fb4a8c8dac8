//! The tap method (Satongar 2016). Noise is silent at yaw 0. A tap on the headphones shows in an
//! accelerometer, turns them, and so lets the noise through to a microphone.
//!
//! An onset is where the RMS of the last millisecond rises 20 dB above the floor. At the
//! microphone it must also come within 10 dB of the noise, stay there for 20 ms, and be steady for
//! 100 ms. The tap's own sound may do the first two, but it dies away.

use crate::dsp::biquad::Biquad;
use crate::dsp::{energy, peak, samples};
use crate::stats;

const RMS_SECONDS: f64 = 0.001;
const ABOVE_FLOOR: f32 = 10.0;
const BELOW_NOISE: f32 = 0.316;

/// The microphone stays above its threshold for this share of so many seconds.
const STAYING: (f64, f64) = (0.9, 0.02);

/// So many stretches of so many seconds are steady if none is 4.5 dB from their middle one, and
/// the last is not 3 dB below the first.
const STEADY: (usize, f64) = (10, 0.01);
const WAVERING: f64 = 2.8;
const DYING: f64 = 2.0;

/// A tap follows so many seconds of calm, so that a bounce is not another one.
const CALM_SECONDS: f64 = 0.1;

/// In seconds. Whatever sounds sooner is the tap itself.
const LATENCIES: [f64; 2] = [0.002, 1.0];

/// In Hz: below these lie an accelerometer's offset and a room's rumble.
const HIGH_PASS: [f64; 2] = [20.0, 300.0];

/// The floor of a signal that is digitally silent, against its peak.
const LEAST_FLOOR: f32 = 1e-4;

#[derive(Clone, Copy, Debug)]
pub struct Tap {
    pub at: usize,
    /// When the noise set in, if it did.
    pub heard: Option<usize>,
}

pub struct Taps {
    /// The RMS at each sample, of the accelerometer and of the microphone.
    pub envelopes: [Vec<f32>; 2],
    pub taps: Vec<Tap>,
}

pub fn find(accelerometer: &[f32], microphone: &[f32], rate: u32) -> Taps {
    let shaking = envelope(accelerometer, HIGH_PASS[0], rate);
    let sound = envelope(microphone, HIGH_PASS[1], rate);
    let floor = typical(&shaking, rate).max(LEAST_FLOOR * peak(&shaking));
    let calm = samples(CALM_SECONDS, rate);

    let (mut starts, mut last_shake) = (Vec::new(), 0);
    for n in (0..shaking.len()).filter(|n| shaking[*n] > ABOVE_FLOOR * floor) {
        if n - std::mem::replace(&mut last_shake, n) > calm {
            starts.push(n);
        }
    }

    let ends = starts.iter().skip(1).copied().chain([sound.len()]);
    let tap = |(at, next): (&usize, usize)| {
        let after = &sound[*at..next.min(at + samples(LATENCIES[1], rate))];
        let floor = typical(&sound[at - calm..*at], rate);
        Tap {
            at: *at,
            heard: onset(after, floor.max(LEAST_FLOOR * peak(after)), rate).map(|n| at + n),
        }
    };
    let taps = starts.iter().zip(ends).map(tap).collect();
    Taps {
        envelopes: [shaking, sound],
        taps,
    }
}

fn envelope(signal: &[f32], hertz: f64, rate: u32) -> Vec<f32> {
    let (mut filter, window) = (
        Biquad::high_pass(hertz, rate),
        samples(RMS_SECONDS, rate).max(1),
    );
    let offset = signal.first().copied().unwrap_or(0.0);
    let (mut squares, mut sum) = (vec![0.0; window], 0.0);
    let rms = |(n, x): (usize, &f32)| {
        let square = f64::from(filter.step(x - offset)).powi(2);
        sum += square - std::mem::replace(&mut squares[n % window], square);
        (sum.max(0.0) / window as f64).sqrt() as f32
    };
    signal.iter().enumerate().map(rms).collect()
}

/// The median of an envelope.
fn typical(envelope: &[f32], rate: u32) -> f32 {
    let apart = envelope.iter().step_by(samples(RMS_SECONDS, rate).max(1));
    stats::median(apart.copied().map(f64::from)) as f32
}

fn onset(after: &[f32], floor: f32, rate: u32) -> Option<usize> {
    let staying = samples(STAYING.1, rate).max(1);
    let levels = after.chunks(staying).map(|part| typical(part, rate));
    let sounding = levels.filter(|level| *level > ABOVE_FLOOR * floor);
    let noise = stats::median(sounding.map(f64::from)) as f32;
    let threshold = (ABOVE_FLOOR * floor).max(BELOW_NOISE * noise);

    let stays = |n: &usize| {
        let above = after[*n..][..staying].iter().filter(|x| **x > threshold);
        above.count() as f64 >= STAYING.0 * staying as f64
    };
    let stretch = samples(STEADY.1, rate).max(1);
    let is_steady = |n: &usize| {
        let energies: Vec<f64> = after[*n..]
            .chunks(stretch)
            .take(STEADY.0)
            .map(energy)
            .collect();
        let middle = stats::median(energies.iter().copied());
        let is_near = |own: &f64| (1.0 / WAVERING..WAVERING).contains(&(own / middle));
        energies.iter().all(is_near) && energies[0] < DYING * energies[STEADY.0 - 1]
    };

    let candidates =
        samples(LATENCIES[0], rate).max(1)..after.len().saturating_sub(STEADY.0 * stretch);
    let rises = candidates.filter(|n| after[n - 1] <= threshold && after[*n] > threshold);
    rises.filter(stays).find(is_steady)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::{noise, seeded};

    /// One tap in each second, with noise from so many samples later, and a thud so late and so long.
    fn found(
        latencies: &[Option<usize>],
        (thud_delay, thud_decay): (f32, f32),
    ) -> Vec<Option<f64>> {
        let mut random = seeded(3);
        let (mut accelerometer, mut microphone) = (Vec::new(), Vec::new());
        for (latency, n) in latencies
            .iter()
            .flat_map(|own| (0..48000).map(move |n| (own, n)))
        {
            let age = n as f32 - 12000.0;
            let decay = |age: f32, time: f32| if age < 0.0 { 0.0 } else { (-age / time).exp() };
            let is_on = latency.is_some_and(|own| (12000 + own..40000).contains(&n));
            let bounce = if n == 14000 { 0.3 } else { 0.0 };
            accelerometer
                .push(0.2 + bounce + (1e-3 + 0.5 * decay(age, 200.0)) * noise(&mut random));
            let level =
                1e-4 + 0.3 * decay(age - thud_delay, thud_decay) + if is_on { 0.02 } else { 0.0 };
            microphone.push(level * noise(&mut random));
        }
        let taps = find(&accelerometer, &microphone, 48000).taps;
        taps.iter()
            .map(|tap| Some((tap.heard? - tap.at) as f64))
            .collect()
    }

    #[test]
    fn each_tap_gives_its_latency_although_its_thud_is_louder_than_the_noise() {
        let latencies = [Some(2400), None, Some(1900), Some(20000)];
        let found = found(&latencies, (0.0, 300.0));
        assert_eq!(found.len(), 4);
        for (found, latency) in found.iter().zip(latencies) {
            assert_eq!(found.is_some(), latency.is_some());
            assert!((found.unwrap_or(0.0) - latency.unwrap_or(0) as f64).abs() < 15.0);
        }
    }

    #[test]
    fn a_thud_that_lasts_into_the_noise_gives_no_latency_rather_than_a_short_one() {
        for thud in [(0.0, 1500.0), (150.0, 1500.0), (150.0, 8000.0)] {
            assert_eq!(found(&[Some(2400), None], thud), [None, None], "{thud:?}");
        }
    }

    #[test]
    fn a_thud_that_lasts_over_20_ms_is_not_taken_for_the_noise() {
        for delay in [0.0, 150.0] {
            assert!((found(&[Some(3840)], (delay, 480.0))[0].unwrap() - 3840.0).abs() < 15.0);
        }
    }
}
