//! Finds the onset of a response in which noise may come within 20 dB of the peak.

use crate::dsp::{energy, onset, peak, peak_index, samples};

/// The direct sound is looked for within this time before the peak. At least as much noise must come
/// before that.
const REACH_SECONDS: f64 = 0.05;

/// The direct sound must exceed the noise's peak by this factor.
const ABOVE_NOISE: f32 = 1.5;

/// The energies of two halves of steady noise differ by less than this factor.
const STEADY_RATIO: f64 = 4.0;

/// The first sample within 20 dB of the peak that is also clearly above the noise (ISO 3382-1).
pub fn onset_above_noise(response: &[f32], rate: u32) -> usize {
    let first = onset(response);
    let loudest = peak_index(response);
    let reach = samples(REACH_SECONDS, rate);
    if loudest < first + 2 * reach {
        return first;
    }

    let (before, near) = response[..=loudest].split_at(loudest - reach);
    let (earlier, later) = before.split_at(before.len() / 2);
    let is_steady = (1.0 / STEADY_RATIO..STEADY_RATIO).contains(&(energy(earlier) / energy(later)));
    let threshold = ABOVE_NOISE * peak(before);
    match near.iter().position(|sample| sample.abs() >= threshold) {
        Some(sample) if is_steady => before.len() + sample,
        _ => first,
    }
}
