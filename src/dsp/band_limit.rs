//! Limits a signal to a band without changing anything inside that band, not even the phase.
//!
//! Beyond each edge the gain falls to zero as half a Hann window over log frequency.

use std::f64::consts::{PI, SQRT_2};

use super::fft::Fft;
use super::{rise, samples};

/// The gain reaches zero this many octaves beyond an edge. One octave beyond it is −12 dB, so a
/// cone moves no farther there than at the lower edge. A steeper slope would ring for longer than
/// sound needs to reach the head.
const SLOPE_OCTAVES: f64 = 1.5;

/// This much silence after a signal takes the filter's ringing.
const RINGING_SECONDS: f64 = 0.25;

/// The gain at a frequency. The edges of `band` are in Hz, and may be 0 and infinity.
pub fn gain_at(band: [f64; 2], hertz: f64) -> f64 {
    let slope = |ratio: f64| rise(1.0 - ratio.log2() / SLOPE_OCTAVES);
    match band {
        [low, _] if hertz < low => slope(low / hertz),
        [_, high] if hertz > high => slope(hertz / high),
        _ => 1.0,
    }
}

/// The frequency in Hz from which nothing is left of a signal that is limited to `band`.
pub fn silent_above(band: [f64; 2]) -> f64 {
    band[1] * SLOPE_OCTAVES.exp2()
}

/// The frequency in Hz at which a filter with this upper `edge` passes half the power.
pub fn half_power_above(edge: f64) -> f64 {
    let rise_at_half_power = (1.0 - SQRT_2).acos() / PI;
    edge * (SLOPE_OCTAVES * (1.0 - rise_at_half_power)).exp2()
}

/// Filters signals of one length.
pub struct BandLimiter {
    fft: Fft,
    /// The gain at each bin. It includes the factor 1/size of the backward transform.
    gains: Vec<f32>,
}

impl BandLimiter {
    /// Prepares for signals of up to `length` samples.
    pub fn new(band: [f64; 2], length: usize, rate: u32) -> Self {
        let fft = Fft::holding(length + samples(RINGING_SECONDS, rate));
        let size = fft.size() as f64;
        let gains = (0..fft.spectrum.len())
            .map(|bin| (gain_at(band, bin as f64 * f64::from(rate) / size) / size) as f32)
            .collect();
        Self { fft, gains }
    }

    /// The filtered signal, which has the same length and is not delayed.
    pub fn filter(&mut self, signal: &[f32]) -> Vec<f32> {
        for (bin, gain) in self.fft.forward(signal).iter_mut().zip(&self.gains) {
            *bin *= gain;
        }
        self.fft.backward()[..signal.len()].to_vec()
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;

    /// One octave beyond an edge the gain is (1 − cos 60°) / 2.
    #[test]
    fn sines_keep_their_phase_and_get_the_gain_of_the_slope() {
        let mut limiter = BandLimiter::new([200.0, 1000.0], 48000, 48000);
        for (hertz, gain) in [
            (60.0, 0.0),
            (100.0, 0.25),
            (200.0, 1.0),
            (1000.0, 1.0),
            (half_power_above(1000.0), 0.5f32.sqrt()),
            (2000.0, 0.25),
            (3000.0, 0.0),
        ] {
            let sine: Vec<f32> = (0..48000)
                .map(|n| (TAU * hertz * f64::from(n) / 48000.0).sin() as f32)
                .collect();
            let filtered = limiter.filter(&sine);
            for n in 23000..25000 {
                assert!((filtered[n] - gain * sine[n]).abs() < 1e-3, "{hertz}");
            }
        }
    }
}
