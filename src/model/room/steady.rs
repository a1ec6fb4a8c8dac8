//! Noise with a steady level in every octave, for a tail that decays as fast as was asked. With plain
//! noise, the decay time is off by 10 % and more at low frequencies, since its level there wanders.

use realfft::num_complex::Complex32;

use crate::dsp::fft::Fft;
use crate::dsp::{add, noise};

/// The upper edge of the lowest band, in Hz. The other bands are the octaves above it.
const LOWEST_EDGE: f64 = 44.2;

/// Below this frequency in Hz, both ears hear much the same of a diffuse field.
const COHERENT_BELOW: f64 = 360.0;

/// A band's level is evened out over the reciprocal of its width, and over at least this time.
const LEAST_SMOOTHING_SECONDS: f64 = 0.004;

/// Evening out the level spills energy beyond the band, and cutting that off makes the level a
/// little uneven again. So the two steps take this number of turns.
const ITERATIONS: usize = 3;

/// Steady white noise of unit variance, for the left and the right ear.
pub fn pair(length: usize, rate: u32, random: &mut fastrand::Rng) -> [Vec<f32>; 2] {
    let mut fft = Fft::holding(length);
    let nyquist = f64::from(rate) / 2.0;
    let mut left = Vec::new();
    let mut right = Vec::new();
    let tops = (0..).map(|octave| LOWEST_EDGE * f64::from(octave).exp2());
    for top in tops.take_while(|top| top / 2.0 < nyquist) {
        let bottom = if top > LOWEST_EDGE { top / 2.0 } else { 0.0 };
        let band = [bottom, top.min(nyquist)];
        let mut noise = steady_band(&mut fft, band, rate, random);
        add(&mut left, &noise[..length]);
        if top > COHERENT_BELOW {
            noise = steady_band(&mut fft, band, rate, random);
        }
        add(&mut right, &noise[..length]);
    }
    [left, right]
}

/// Noise within `band` whose level is steady, and is that of white noise of unit variance.
fn steady_band(fft: &mut Fft, band: [f64; 2], rate: u32, random: &mut fastrand::Rng) -> Vec<f32> {
    let bins = fft.bins(band, rate);
    let width = band[1] - band[0];
    let wanted_power = 2.0 * width / f64::from(rate);
    let smoothing_seconds = (1.0 / width).max(LEAST_SMOOTHING_SECONDS);
    let reach = ((f64::from(rate) * smoothing_seconds / 2.0) as usize).min(fft.size() / 2);
    fft.spectrum
        .fill_with(|| Complex32::new(noise(random), noise(random)));

    let mut signal = Vec::new();
    for _ in 0..ITERATIONS {
        fft.spectrum[..bins.start].fill(Complex32::ZERO);
        fft.spectrum[bins.end..].fill(Complex32::ZERO);
        signal = fft.backward().to_vec();
        let squares: Vec<f64> = signal.iter().map(|x| f64::from(*x).powi(2)).collect();
        let powers = moving_average(&moving_average(&squares, reach), reach);
        for (x, power) in signal.iter_mut().zip(powers) {
            *x *= (wanted_power / power.max(1e-30)).sqrt() as f32;
        }
        fft.forward(&signal);
    }
    signal
}

/// The mean over `reach` values to either side of each value. The ends wrap around.
fn moving_average(values: &[f64], reach: usize) -> Vec<f64> {
    let count = values.len();
    let mut sum: f64 = (count - reach..=count + reach)
        .map(|n| values[n % count])
        .sum();
    let mut means = Vec::with_capacity(count);
    for n in 0..count {
        means.push(sum / (2 * reach + 1) as f64);
        sum += values[(n + reach + 1) % count] - values[(n + count - reach) % count];
    }
    means
}
