//! Divides responses by a measured response X, with a limited boost and without pre-ringing:
//!
//! ```text
//! Q = Y · B / X        |B| = min(1, |X| / floor(f))
//! ```
//!
//! Where X lies above the floor, the division is exact. Elsewhere B regularises it. B has minimum
//! phase, since a regularisation of zero phase would ring before the response begins.
//!
//! Inside the band, the floor lies by the largest boost below the typical level of X. Outside the band
//! it is the level of X at the band's edge, so that the gain there rises no further.

use std::f64::consts::TAU;

use realfft::num_complex::Complex32;

use super::fft::{Fft, power};
use super::minimum_phase::minimum_phase;
use super::{amplitude_db, gain};
use crate::stats;

/// The transform is this many times as long as the responses, and lasts at least this long. That
/// leaves room for the inverse to ring, and resolves the lowest frequencies.
const ROOM_FACTOR: usize = 4;
const LEAST_SECONDS: f64 = 0.25;

/// Levels are averaged over this ratio of frequencies.
const THIRD_OCTAVE: f64 = 1.26;

/// The typical level is the mean of the third octaves that lie within this ratio of amplitudes of
/// the loudest. Those in which the loudspeaker does not play would drag it down.
const PLAYED_SHARE: f64 = 0.1;

/// Below this share of the floor, the phase of X is mostly noise. There the gain falls with X, so that
/// what only Y holds is not smeared over time.
const UNKNOWN_SHARE: f64 = 0.03;

/// The level of B stops here, since a zero has no logarithm.
const DEEPEST_DB: f64 = -100.0;

pub struct Divider {
    fft: Fft,
    /// B / X, with the factor 1/size of the backward transform.
    inverse: Vec<Complex32>,
}

impl Divider {
    /// Prepares for responses of at most `longest` samples. `band` is in Hz.
    pub fn new(
        divisor: &[f32],
        rate: u32,
        band: [f64; 2],
        max_boost_db: f64,
        longest: usize,
    ) -> Self {
        let least = (LEAST_SECONDS * f64::from(rate)) as usize;
        let mut fft = Fft::holding((ROOM_FACTOR * longest.max(divisor.len())).max(least));
        let size = fft.size();
        let hertz_per_bin = f64::from(rate) / size as f64;
        let spectrum = fft.forward(divisor).to_vec();

        let [low, high] = band;
        let in_band = typical_level(&spectrum, hertz_per_bin, band) / gain(max_boost_db);
        let level = |band| level_in(&spectrum, hertz_per_bin, band);
        let below = in_band.max(level([low, low * THIRD_OCTAVE]));
        let above = in_band.max(level([high / THIRD_OCTAVE, high]));
        // The floor changes over a third of an octave, since a step would ring.
        let floor = |hertz: f64| {
            let (outside, beyond) = if hertz < low {
                (below, low / hertz)
            } else {
                (above, hertz / high)
            };
            in_band + (outside - in_band) * super::rise(beyond.ln() / THIRD_OCTAVE.ln())
        };

        // This is |B| / |X|.
        let gain_at = |bin: usize| {
            let floor = floor(bin as f64 * hertz_per_bin);
            let share = f64::from(spectrum[bin].norm()) / floor;
            (share / UNKNOWN_SHARE).min(1.0) / (floor * share.max(1.0))
        };
        let limit_db = |hertz: f64| {
            let bin = ((hertz / hertz_per_bin).round() as usize).min(spectrum.len() - 1);
            amplitude_db(gain_at(bin) * f64::from(spectrum[bin].norm())).max(DEEPEST_DB)
        };
        let limiter = fft.forward(&minimum_phase(limit_db, size / 2, rate));

        let invert = |(bin, (x, b)): (usize, (&Complex32, &Complex32))| {
            Complex32::from_polar((gain_at(bin) / size as f64) as f32, b.arg() - x.arg())
        };
        let pairs = spectrum.iter().zip(limiter.iter());
        let inverse = pairs.enumerate().map(invert).collect();
        Self { fft, inverse }
    }

    /// The quotient, made earlier by `advance` samples, which need not be whole. The delay 0 lies at
    /// half of its length, and each half is at least twice as long as a response.
    pub fn quotient(&mut self, response: &[f32], advance: f64) -> Vec<f32> {
        let size = self.fft.size();
        let spectrum = self.fft.forward(response);
        for (index, (bin, inverse)) in spectrum.iter_mut().zip(&self.inverse).enumerate() {
            *bin *= inverse;
            if advance != 0.0 {
                let turns = (advance * index as f64 / size as f64).fract();
                *bin *= Complex32::cis((TAU * turns) as f32);
            }
        }
        let mut quotient = self.fft.backward().to_vec();
        quotient.rotate_right(size / 2);
        quotient
    }
}

/// The RMS magnitude in a band, which holds at least one bin.
fn level_in(spectrum: &[Complex32], hertz_per_bin: f64, band: [f64; 2]) -> f64 {
    let bin = |hertz: f64| ((hertz / hertz_per_bin).round() as usize).min(spectrum.len() - 1);
    let bins = &spectrum[bin(band[0])..=bin(band[1])];
    (power(bins) / bins.len() as f64).sqrt()
}

fn typical_level(spectrum: &[Complex32], hertz_per_bin: f64, band: [f64; 2]) -> f64 {
    let mut levels = Vec::new();
    let mut low = band[0].max(hertz_per_bin).min(band[1]);
    while low <= band[1] {
        let high = (low * THIRD_OCTAVE).min(band[1]);
        levels.push(level_in(spectrum, hertz_per_bin, [low, high]));
        low *= THIRD_OCTAVE;
    }
    let loudest = stats::max(levels.iter().copied());
    levels.retain(|level| *level >= PLAYED_SHARE * loudest);
    gain(stats::mean(levels.into_iter().map(amplitude_db)))
}
