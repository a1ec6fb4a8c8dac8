//! First- and second-order recursive filters, by the bilinear transform.

use std::f64::consts::{PI, SQRT_2};

/// Smaller states are flushed to zero, since subnormal numbers are very slow.
const NEGLIGIBLE: f64 = 1e-20;

/// The dampings of the two sections of a fourth-order Butterworth filter: 2 cos(π/8) and 2 cos(3π/8).
const FOURTH_ORDER: [f64; 2] = [1.847_759_065_022_573, 0.765_366_864_730_18];

/// H(z) = (b0 + b1 z⁻¹ + b2 z⁻²) / (1 + a1 z⁻¹ + a2 z⁻²), in transposed direct form II.
#[derive(Clone, Copy, Debug)]
pub struct Biquad {
    b: [f64; 3],
    a: [f64; 2],
    state: [f64; 2],
}

impl Biquad {
    /// Second-order Butterworth, 3 dB down at `hertz`.
    pub fn low_pass(hertz: f64, rate: u32) -> Self {
        let k = warped(hertz, rate);
        Self::damped([k * k, 2.0 * k * k, k * k], k, SQRT_2)
    }

    /// Second-order Butterworth, 3 dB down at `hertz`.
    pub fn high_pass(hertz: f64, rate: u32) -> Self {
        Self::damped([1.0, -2.0, 1.0], warped(hertz, rate), SQRT_2)
    }

    /// Fourth-order Butterworth, in two sections.
    pub fn steep_low_pass(hertz: f64, rate: u32) -> [Self; 2] {
        let k = warped(hertz, rate);
        FOURTH_ORDER.map(|damping| Self::damped([k * k, 2.0 * k * k, k * k], k, damping))
    }

    /// Fourth-order Butterworth, in two sections.
    pub fn steep_high_pass(hertz: f64, rate: u32) -> [Self; 2] {
        FOURTH_ORDER.map(|damping| Self::damped([1.0, -2.0, 1.0], warped(hertz, rate), damping))
    }

    /// The low and the high band of a second-order Linkwitz-Riley crossover: 6 dB down at `hertz`.
    pub fn linkwitz_riley(hertz: f64, rate: u32) -> [Self; 2] {
        let k = warped(hertz, rate);
        let a = [(1.0 + k).powi(2), 2.0 * (k * k - 1.0), (k - 1.0).powi(2)];
        [[k * k, 2.0 * k * k, k * k], [1.0, -2.0, 1.0]].map(|b| Self::new(b, a))
    }

    /// H(s) = (1 + g s/ω) / (1 + s/ω): unity well below `hertz` and `gain` well above it.
    pub fn shelf(hertz: f64, gain: f64, rate: u32) -> Self {
        let k = warped(hertz, rate);
        Self::new([k + gain, k - gain, 0.0], [k + 1.0, k - 1.0, 0.0])
    }

    /// The filter with the numerator `b`, and with the analogue denominator s² + `damping` k s + k².
    fn damped(b: [f64; 3], k: f64, damping: f64) -> Self {
        let a = [
            1.0 + damping * k + k * k,
            2.0 * (k * k - 1.0),
            1.0 - damping * k + k * k,
        ];
        Self::new(b, a)
    }

    /// The filter with the numerator `b` and the denominator `a`, each in powers of z⁻¹.
    pub fn new(b: [f64; 3], a: [f64; 3]) -> Self {
        Self {
            b: b.map(|b| b / a[0]),
            a: [a[1] / a[0], a[2] / a[0]],
            state: [0.0; 2],
        }
    }

    /// Filters one sample.
    pub fn step(&mut self, x: f32) -> f32 {
        let x = f64::from(x);
        let y = self.b[0] * x + self.state[0];
        self.state = [
            self.b[1] * x - self.a[0] * y + self.state[1],
            self.b[2] * x - self.a[1] * y,
        ];
        if self.state[0].abs() + self.state[1].abs() < NEGLIGIBLE {
            self.state = [0.0; 2];
        }
        y as f32
    }

    /// Filters `signal` in place, and keeps the state for the next call.
    pub fn filter(&mut self, signal: &mut [f32]) {
        for sample in signal {
            *sample = self.step(*sample);
        }
    }
}

/// The analogue frequency k that the bilinear transform maps to `hertz`.
fn warped(hertz: f64, rate: u32) -> f64 {
    (PI * (hertz / f64::from(rate)).min(0.49)).tan()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::fft::Fft;

    fn magnitude(mut filter: Biquad, hertz: usize) -> f32 {
        let mut response = vec![0.0; 48000];
        response[0] = 1.0;
        filter.filter(&mut response);
        Fft::new(48000).forward(&response)[hertz].norm()
    }

    #[test]
    fn filters_have_their_textbook_gains() {
        for (filter, hertz, gain) in [
            (Biquad::low_pass(1000.0, 48000), 0, 1.0),
            (Biquad::low_pass(1000.0, 48000), 1000, 0.5f32.sqrt()),
            (Biquad::high_pass(1000.0, 48000), 1000, 0.5f32.sqrt()),
            (Biquad::high_pass(1000.0, 48000), 100, 0.01),
            (Biquad::shelf(1000.0, 0.1, 48000), 0, 1.0),
            (Biquad::shelf(1000.0, 0.1, 48000), 24000, 0.1),
        ] {
            assert!((magnitude(filter, hertz) - gain).abs() < 1e-4);
        }
    }
}
