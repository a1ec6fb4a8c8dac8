//! Noises for listening tests, and the windows and comb filters that shape them.

use realfft::num_complex::Complex32;

use super::biquad::Biquad;
use super::fft::Fft;
use super::{energy, gain, rise};

/// Uniformly distributed white noise with unit variance.
pub fn white(length: usize, random: &mut fastrand::Rng) -> Vec<f32> {
    (0..length)
        .map(|_| 12f32.sqrt() * (random.f32() - 0.5))
        .collect()
}

/// Noise with equal power in each octave of `band`, no power outside it, and unit variance.
pub fn pink(length: usize, band: [f64; 2], rate: u32, random: &mut fastrand::Rng) -> Vec<f32> {
    let mut fft = Fft::holding(length);
    let bins = fft.bins(band, rate);
    for (bin, value) in fft.forward(&white(length, random)).iter_mut().enumerate() {
        *value = if bins.contains(&bin) && bin > 0 {
            *value / (bin as f32).sqrt()
        } else {
            Complex32::ZERO
        };
    }
    normalised(fft.backward()[..length].to_vec())
}

/// White noise between Butterworth edges of fourth order, with unit variance.
pub fn banded(length: usize, band: [f64; 2], rate: u32, random: &mut fastrand::Rng) -> Vec<f32> {
    let mut signal = white(length, random);
    let edges = [
        Biquad::steep_high_pass(band[0], rate),
        Biquad::steep_low_pass(band[1], rate),
    ];
    for mut section in edges.into_iter().flatten() {
        section.filter(&mut signal);
    }
    normalised(signal)
}

/// The signal, scaled to an RMS of 1.
fn normalised(mut signal: Vec<f32>) -> Vec<f32> {
    let rms = (energy(&signal) / signal.len() as f64).sqrt().max(1e-20) as f32;
    for sample in &mut signal {
        *sample /= rms;
    }
    signal
}

/// Fades both ends of `signal` with half a Hann window of this number of `samples`.
pub fn fade(signal: &mut [f32], samples: usize) {
    if samples == 0 {
        return;
    }
    let length = signal.len();
    for (n, x) in signal.iter_mut().enumerate() {
        *x *= rise((n.min(length - 1 - n) as f64 + 0.5) / samples as f64) as f32;
    }
}

/// Applies a Hamming window to the whole of `signal`.
pub fn hamming(signal: &mut [f32]) {
    let last = (signal.len().max(2) - 1) as f32;
    for (n, x) in signal.iter_mut().enumerate() {
        *x *= 0.54 - 0.46 * (std::f32::consts::TAU * n as f32 / last).cos();
    }
}

/// The two terms of a comb filter that keeps the power of white noise (Satongar 2016):
///
/// ```text
/// y[n] = (x[n] + g x[n − delay]) / √(1 + g²)
/// ```
pub fn comb_terms(signal: &[f32], delay: usize, level_db: f64) -> [Vec<f32>; 2] {
    let g = gain(level_db);
    let silence = vec![0.0; delay];
    let scaled = |factor: f64| -> Vec<f32> {
        let factor = (factor / g.hypot(1.0)) as f32;
        signal.iter().map(|x| factor * x).collect()
    };
    [
        [scaled(1.0), silence.clone()].concat(),
        [silence, scaled(g)].concat(),
    ]
}

/// The sum of the [`comb_terms`], which is `delay` samples longer than `signal`.
pub fn comb(signal: &[f32], delay: usize, level_db: f64) -> Vec<f32> {
    let [direct, delayed] = comb_terms(signal, delay, level_db);
    direct.iter().zip(delayed).map(|(a, b)| a + b).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::{amplitude_db, energy_db, seeded};

    #[test]
    fn a_comb_at_minus_25_db_has_the_worked_gain_and_ripple() {
        let response = comb(&[1.0], 240, -25.0);
        assert!((response[0] - 0.99842).abs() < 1e-5);
        let mut fft = Fft::new(48000);
        let spectrum = fft.forward(&response);
        let ripple = amplitude_db((spectrum[200].norm() / spectrum[100].norm()).into());
        assert!((ripple - 0.978).abs() < 1e-3);
    }

    #[test]
    fn pink_octaves_are_equal_and_a_band_falls_by_24_db_an_octave() {
        let mut random = seeded(1);
        let mut fft = Fft::new(480_000);
        let mut level = |signal: &[f32], band| energy_db(fft.band_energy(signal, band, 48000));
        let noise = pink(480_000, [20.0, 20000.0], 48000, &mut random);
        assert!((level(&noise, [200.0, 400.0]) - level(&noise, [6400.0, 12800.0])).abs() < 0.3);

        let noise = banded(480_000, [800.0, 8000.0], 48000, &mut random);
        assert!(
            (level(&noise, [2400.0, 2500.0]) - level(&noise, [750.0, 850.0]) - 3.0).abs() < 0.6
        );
        assert!(
            (level(&noise, [2400.0, 2420.0]) - level(&noise, [390.0, 410.0]) - 24.1).abs() < 1.2
        );
    }
}
