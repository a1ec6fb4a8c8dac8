//! A response's level in auditory bands, as Satongar (2016) takes it: the energy behind gammatone
//! filters of fourth order. Here it is summed over the spectrum, and a flat response reads 0 dB.
//!
//! ```text
//! |G(f)|² = (1 + ((f − fc) / (1.019 ERB(fc)))²)⁻⁴
//! ERB(f) = 24.7 + f / 9.265        E(f) = 9.2645 ln(1 + 0.00437 f)
//! ```

use std::ops::Range;

use super::energy_db;
use super::fft::{Fft, power};

/// Bins are pooled into cells of this share of an ERB, in which a filter's gain hardly changes.
const CELL: f64 = 0.05;

/// The shortest transform in seconds, which resolves the lowest band.
const SHORTEST: f64 = 0.25;

pub fn erb(hertz: f64) -> f64 {
    24.7 + hertz / 9.265
}

/// Frequencies from the first of `band` to at most its last, `step` apart on the scale E.
pub fn centres([low, high]: [f64; 2], step: f64) -> Vec<f64> {
    let number = |hertz: f64| 9.2645 * (0.00437 * hertz).ln_1p();
    let hertz = |n: usize| ((number(low) + n as f64 * step) / 9.2645).exp_m1() / 0.00437;
    (0..=((number(high) - number(low)) / step) as usize)
        .map(hertz)
        .collect()
}

/// For responses of one rate and length.
pub struct Auditory {
    size: usize,
    cells: Vec<Range<usize>>,
    /// Per band: the weight of each cell's power.
    weights: Vec<Vec<f32>>,
}

impl Auditory {
    pub fn new(centres: &[f64], taps: usize, rate: u32) -> Self {
        let size = Fft::holding(taps.max(super::samples(SHORTEST, rate))).size();
        let (per_bin, bins) = (f64::from(rate) / size as f64, size / 2 + 1);
        let cell = |start: usize| {
            let width = (CELL * erb(start as f64 * per_bin) / per_bin) as usize;
            (start < bins).then(|| start..bins.min(start + width.max(1)))
        };
        let cells: Vec<Range<usize>> =
            std::iter::successors(cell(0), |own| cell(own.end)).collect();
        let weights = |centre: &f64| {
            let gain = |own: &Range<usize>| {
                let hertz = (own.start + own.end - 1) as f64 / 2.0 * per_bin;
                (1.0 + ((hertz - centre) / (1.019 * erb(*centre))).powi(2)).powi(-4)
            };
            let whole: f64 = cells.iter().map(|own| gain(own) * own.len() as f64).sum();
            cells.iter().map(|own| (gain(own) / whole) as f32).collect()
        };
        Self {
            weights: centres.iter().map(weights).collect(),
            size,
            cells,
        }
    }

    /// For [`Auditory::levels`]. Each thread needs its own.
    pub fn transform(&self) -> Fft {
        Fft::new(self.size)
    }

    /// In dB.
    pub fn levels(&self, response: &[f32], fft: &mut Fft) -> Vec<f32> {
        let spectrum = fft.forward(response);
        let powers: Vec<f64> = self
            .cells
            .iter()
            .map(|own| power(&spectrum[own.clone()]))
            .collect();
        let level = |weights: &Vec<f32>| {
            let terms = weights
                .iter()
                .zip(&powers)
                .map(|(own, power)| f64::from(*own) * power);
            energy_db(terms.sum()) as f32
        };
        self.weights.iter().map(level).collect()
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;
    use crate::dsp::convolve::convolve;
    use crate::dsp::{energy, noise, seeded};

    /// The filter is written out in time, as the paper has it.
    #[test]
    fn levels_are_those_behind_gammatone_filters() {
        let mut random = seeded(1);
        let response: Vec<f32> = (0..900).map(|_| noise(&mut random)).collect();
        let centres = centres([100.0, 20000.0], 4.0);
        assert!((centres[0] - 100.0).abs() < 1e-9 && centres.len() == 10);

        let bank = Auditory::new(&centres, response.len(), 48000);
        for (centre, level) in centres
            .iter()
            .zip(bank.levels(&response, &mut bank.transform()))
        {
            let tap = |t: f64| {
                t.powi(3) * (-TAU * 1.019 * erb(*centre) * t).exp() * (TAU * centre * t).cos()
            };
            let filter: Vec<f32> = (0..9600)
                .map(|n| 1e9 * tap(f64::from(n) / 48000.0) as f32)
                .collect();
            let expected = energy_db(energy(&convolve(&response, &filter)) / energy(&filter));
            assert!(
                (f64::from(level) - expected).abs() < 0.1,
                "{centre}: {level} {expected}"
            );
        }
    }
}
