//! Noise for a tail whose decay is what was asked for in every octave. Plain noise misses it by 10 %
//! and more at low frequencies, since its level there wanders.

use realfft::num_complex::Complex32;

use crate::dsp::fft::Fft;
use crate::dsp::{add, noise};

/// The upper edge of the lowest band, in Hz. The others are the octaves above it.
const LOWEST_EDGE: f64 = 44.2;

/// Below this frequency both ears hear much the same of a diffuse field.
const COHERENT: f64 = 360.0;

/// A band's level is evened out over so many reciprocals of its width, and so many seconds at least.
const SMOOTHING: (f64, f64) = (1.0, 0.004);

/// White, with unit variance, for the left and the right ear.
pub fn pair(length: usize, rate: u32, random: &mut fastrand::Rng) -> [Vec<f32>; 2] {
    let (mut fft, half) = (Fft::holding(length), f64::from(rate) / 2.0);
    let mut ears = [Vec::new(), Vec::new()];
    let tops = (0..).map(|n| LOWEST_EDGE * f64::from(n).exp2());
    for top in tops.take_while(|own| own / 2.0 < half) {
        let band = [
            if top > LOWEST_EDGE { top / 2.0 } else { 0.0 },
            top.min(half),
        ];
        let mut steady = Vec::new();
        for ear in &mut ears {
            if steady.is_empty() || top > COHERENT {
                steady = even_band(&mut fft, band, rate, random);
            }
            add(ear, &steady[..length]);
        }
    }
    ears
}

fn even_band(fft: &mut Fft, band: [f64; 2], rate: u32, random: &mut fastrand::Rng) -> Vec<f32> {
    let (bins, width, size) = (fft.bins(band, rate), band[1] - band[0], fft.size());
    let reach = (f64::from(rate) * (SMOOTHING.0 / width).max(SMOOTHING.1) / 2.0) as usize;
    let (wanted, reach) = (2.0 * width / f64::from(rate), reach.min(size / 2));
    fft.spectrum
        .fill_with(|| Complex32::new(noise(random), noise(random)));

    // Evening out spills beyond the band, and cutting that off undoes a little of it. So both take turns.
    let mut signal = Vec::new();
    for _ in 0..3 {
        fft.spectrum[..bins.start].fill(Complex32::ZERO);
        fft.spectrum[bins.end..].fill(Complex32::ZERO);
        signal = fft.backward().to_vec();
        let powers = signal.iter().map(|own| f64::from(*own).powi(2)).collect();
        for (x, power) in signal
            .iter_mut()
            .zip(smoothed(smoothed(powers, reach), reach))
        {
            *x *= (wanted / power.max(1e-30)).sqrt() as f32;
        }
        fft.forward(&signal);
    }
    signal
}

/// The mean over `reach` values to either side, around the circle.
fn smoothed(values: Vec<f64>, reach: usize) -> Vec<f64> {
    let count = values.len();
    let mut sum: f64 = (count - reach..=count + reach)
        .map(|n| values[n % count])
        .sum();
    let mean = |n: usize| {
        let own = sum / (2 * reach + 1) as f64;
        sum += values[(n + reach + 1) % count] - values[(n + count - reach) % count];
        own
    };
    (0..count).map(mean).collect()
}
