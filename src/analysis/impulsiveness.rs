//! Tells a short impulse response, such as that of headphones, from a recording of a sweep, of noise
//! or of music.
//!
//! In such a response all frequencies arrive together, and the sound then dies away quickly.

use crate::dsp::fft::Fft;
use crate::dsp::{energy, peak, rise, samples};

/// Half of a response's energy arrives within this many seconds. Headphones need less than 1 ms, and
/// even a room with a reverberation time of 1 s keeps to it.
const LONGEST_HALF_ENERGY: f64 = 0.05;

/// A sweep is looked for in three bands that are two octaves apart. This is the highest, in Hz.
const HIGHEST_BAND: f64 = 8000.0;

/// Each band of a sweep arrives more than this many seconds after the band before. A logarithmic
/// sweep over ten octaves does so if it lasts longer than 25 ms.
const SHORTEST_SWEEP_STEP: f64 = 0.005;

/// A sound that is shorter than this many seconds is too short to be called steady.
const SHORTEST_STEADY: f64 = 0.01;

/// The share of the energy at each end of a signal that does not count as part of its sound.
const FRINGE: f64 = 0.01;

/// The first half of a steady sound holds no more than this share of its energy.
const STEADY_FIRST_HALF: f64 = 0.6;

/// The peak of a steady sound is no more than this many times its RMS value, even if it is noise.
const STEADY_CREST_FACTOR: f64 = 5.0;

/// Why a signal is not an impulse response.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum NotImpulsive {
    /// Its frequencies arrive one after the other.
    Sweep,
    /// It does not die away, or only slowly.
    Sustained,
}

/// Checks a signal that is not silent.
pub fn check(signal: &[f32], rate: u32) -> Result<(), NotImpulsive> {
    if is_sweep(signal, rate) {
        return Err(NotImpulsive::Sweep);
    }
    let running = running_energy(signal);
    if is_long(&running, rate) || is_steady(signal, &running, rate) {
        return Err(NotImpulsive::Sustained);
    }
    Ok(())
}

fn is_sweep(signal: &[f32], rate: u32) -> bool {
    let highest = HIGHEST_BAND.min(f64::from(rate) / 4.0);
    // The padding takes the ringing of the band filters.
    let mut fft = Fft::holding(signal.len() + samples(LONGEST_HALF_ENERGY, rate));
    let [low, middle, high] = [highest / 16.0, highest / 4.0, highest]
        .map(|centre| band_arrival(&mut fft, signal, centre, rate));
    let steps = [middle - low, high - middle];
    let rises = steps.iter().all(|step| *step > SHORTEST_SWEEP_STEP);
    let falls = steps.iter().all(|step| *step < -SHORTEST_SWEEP_STEP);
    rises || falls
}

/// The time in seconds at which the octave around `centre` first reaches half of its peak.
fn band_arrival(fft: &mut Fft, signal: &[f32], centre: f64, rate: u32) -> f64 {
    let hertz_per_bin = f64::from(rate) / fft.size() as f64;
    for (index, bin) in fft.forward(signal).iter_mut().enumerate() {
        let octaves_off = (index as f64 * hertz_per_bin / centre).log2().abs();
        *bin *= rise(1.0 - octaves_off) as f32;
    }
    let band = &fft.backward()[..signal.len()];
    let threshold = peak(band) / 2.0;
    let arrival = band.iter().position(|sample| sample.abs() >= threshold);
    arrival.unwrap_or(0) as f64 / f64::from(rate)
}

/// The share of the energy that lies before each sample. A last value of 1 stands for the end.
fn running_energy(signal: &[f32]) -> Vec<f64> {
    let total = energy(signal);
    let mut sum = 0.0;
    let mut running = vec![0.0];
    for sample in signal {
        sum += f64::from(*sample).powi(2);
        running.push(sum / total);
    }
    running
}

fn is_long(running: &[f64], rate: u32) -> bool {
    let window = samples(LONGEST_HALF_ENERGY, rate).min(running.len() - 1);
    let mut windows = running.iter().zip(&running[window..]);
    windows.all(|(before, after)| after - before < 0.5)
}

/// Whether the sound is a burst of noise or of a tone, however short the file is.
fn is_steady(signal: &[f32], running: &[f64], rate: u32) -> bool {
    let start = running.partition_point(|share| *share <= FRINGE) - 1;
    let end = running.partition_point(|share| *share < 1.0 - FRINGE);
    let sound = &signal[start..end];
    if sound.len() < samples(SHORTEST_STEADY, rate) {
        return false;
    }
    let first_half = energy(&sound[..sound.len() / 2]) / energy(sound);
    let rms = (energy(sound) / sound.len() as f64).sqrt();
    first_half <= STEADY_FIRST_HALF && f64::from(peak(sound)) <= STEADY_CREST_FACTOR * rms
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;
    use crate::dsp::{noise, seeded};

    const RATE: u32 = 48000;

    /// `seconds` of a sound, with 0.1 s of silence before it and after it.
    fn padded(seconds: f64, mut sound: impl FnMut(f64) -> f64) -> Vec<f32> {
        let mut signal = vec![0.0; 4800];
        signal.extend((0..samples(seconds, RATE)).map(|n| sound(n as f64 / 48000.0) as f32));
        signal.extend([0.0; 4800]);
        signal
    }

    #[test]
    fn a_sweep_of_any_length_and_direction_is_no_response() {
        for seconds in [0.05, 0.25, 3.0] {
            let time_constant = seconds / 1000f64.ln();
            let phase = |time: f64| TAU * 20.0 * time_constant * (time / time_constant).exp_m1();
            let mut sweep = padded(seconds, |time| phase(time).sin());
            assert_eq!(check(&sweep, RATE), Err(NotImpulsive::Sweep), "{seconds}");
            sweep.reverse();
            assert_eq!(check(&sweep, RATE), Err(NotImpulsive::Sweep), "{seconds}");
        }
    }

    #[test]
    fn noise_and_tones_are_no_responses_even_as_short_bursts() {
        let mut random = seeded(1);
        for seconds in [0.03, 0.08, 1.0] {
            let burst = padded(seconds, |_| noise(&mut random).into());
            assert!(check(&burst, RATE).is_err(), "{seconds}");
            let tone = padded(seconds, |time| (TAU * 1000.0 * time).sin());
            assert!(check(&tone, RATE).is_err(), "{seconds}");
        }
    }

    #[test]
    fn pulses_echoes_and_decays_are_responses() {
        let mut echo = vec![0.0; 1000];
        echo[0] = 1.0;
        echo[999] = 1.0;
        for response in [vec![1.0], vec![1.0, 0.0, 0.99], echo] {
            assert_eq!(check(&response, RATE), Ok(()));
        }
        for seed in 0..20 {
            let mut random = seeded(seed);
            for reverberation_time in [0.005, 0.05, 0.3] {
                let envelope = |time: f64| 1000f64.powf(-time / reverberation_time);
                let decay = padded(0.2, |time| envelope(time) * f64::from(noise(&mut random)));
                assert_eq!(check(&decay, RATE), Ok(()), "{seed} {reverberation_time}");
            }
        }
    }
}
