//! Makes and measures delays that include a fraction of a sample.

use std::f64::consts::{PI, TAU};
use std::ops::Range;

use realfft::num_complex::{Complex32, Complex64};

use super::fft::{Fft, power};
use super::peak_index;

/// The taps to either side of a windowed sinc. With these, a delay is exact to −90 dB up to 0.42 of
/// the sample rate.
pub const HALF_WIDTH: usize = 32;

/// The steps of Newton's method that [`find`] takes from the nearest sample to the peak.
const NEWTON_STEPS: usize = 6;

/// Adds an impulse of `gain` at sample `delay`, which need not be whole.
pub fn add_impulse(signal: &mut [f32], delay: f64, gain: f64) {
    let first = (delay.ceil() as usize).saturating_sub(HALF_WIDTH);
    let end = delay as usize + HALF_WIDTH + 1;
    for (n, sample) in signal.iter_mut().enumerate().take(end).skip(first) {
        let x = n as f64 - delay;
        let sinc = if x == 0.0 {
            1.0
        } else {
            (PI * x).sin() / (PI * x)
        };
        let window = blackman_harris(0.5 + x / (2 * HALF_WIDTH) as f64);
        *sample += (gain * sinc * window) as f32;
    }
}

/// The four-term window of Harris (1978) over 0 ≤ x ≤ 1, with side lobes at −92 dB.
pub fn blackman_harris(x: f64) -> f64 {
    let term = |k: f64| (TAU * k * x).cos();
    0.35875 - 0.48829 * term(1.0) + 0.14128 * term(2.0) - 0.01168 * term(3.0)
}

/// The delay at which two signals are most alike.
#[derive(Clone, Copy, Debug)]
pub struct Match {
    /// The delay in samples, within half the transform's size of zero.
    pub delay: f64,
    /// The normalised correlation at that delay: 1 for a copy, −1 for an inverted copy.
    pub correlation: f64,
}

/// Finds the circular delay of `signal` relative to the signal whose spectrum is `reference`.
///
/// This is the peak of the band-limited cross-correlation r(τ) = Σ Re(Y X* exp(jωτ)) over `bins`,
/// found by Newton's method from the largest sample.
pub fn find(fft: &mut Fft, signal: &[f32], reference: &[Complex32], bins: Range<usize>) -> Match {
    let size = fft.size() as f64;
    let spectrum = fft.forward(signal);
    let norm = (power(&spectrum[bins.clone()]) * power(&reference[bins.clone()])).sqrt();
    for (bin, (y, x)) in spectrum.iter_mut().zip(reference).enumerate() {
        *y = if bins.contains(&bin) {
            *y * x.conj()
        } else {
            Complex32::ZERO
        };
    }
    let cross = spectrum[bins.clone()].to_vec();

    let mut delay = peak_index(fft.backward()) as f64;
    let mut height = 0.0;
    for _ in 0..NEWTON_STEPS {
        let mut slope = 0.0;
        let mut curvature = 0.0;
        height = 0.0;
        for (bin, c) in bins.clone().zip(&cross) {
            let omega = TAU * bin as f64 / size;
            let turned = Complex64::new(c.re.into(), c.im.into()) * Complex64::cis(omega * delay);
            height += turned.re;
            slope -= omega * turned.im;
            curvature -= omega * omega * turned.re;
        }
        if curvature != 0.0 {
            delay -= (slope / curvature).clamp(-0.5, 0.5);
        }
    }
    Match {
        delay: nearest_to_zero(delay, size),
        correlation: if norm > 0.0 { height / norm } else { 0.0 },
    }
}

/// The value nearest to zero that equals `value` modulo `period`.
pub fn nearest_to_zero(value: f64, period: f64) -> f64 {
    value - period * (value / period).round()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_impulse_has_the_phase_of_its_delay() {
        let mut signal = vec![0.0; 200];
        add_impulse(&mut signal, 80.37, 2.0);
        let mut fft = Fft::new(200);
        for (bin, found) in fft.forward(&signal)[..84].iter().enumerate() {
            let truth = 2.0 * Complex32::cis((-TAU * bin as f64 / 200.0 * 80.37 % TAU) as f32);
            assert!((found - truth).norm() < 1e-4, "bin {bin}");
        }
    }

    #[test]
    fn fractional_delay_and_polarity_are_found() {
        let tones = |delay: f64, sign: f64| -> Vec<f32> {
            let tone = |n: f64, k: f64| (TAU * k * (n - delay) / 512.0 + k * k).cos();
            let sum = |n: i32| (5..200).map(|k| tone(n.into(), k.into())).sum::<f64>();
            (0..512).map(|n| (sign * sum(n)) as f32).collect()
        };
        let mut fft = Fft::new(512);
        let reference = fft.forward(&tones(0.0, 1.0)).to_vec();

        for (delay, sign) in [(17.5, 1.0), (-3.21, -1.0)] {
            let found = find(&mut fft, &tones(delay, sign), &reference, 5..200);
            assert!((found.delay - delay).abs() < 1e-5);
            assert!((found.correlation - sign).abs() < 1e-5);
        }
    }
}
