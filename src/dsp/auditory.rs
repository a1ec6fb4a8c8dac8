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

/// Bins are pooled into cells whose width is this share of an ERB. A filter's gain hardly changes
/// within such a cell.
const CELL_ERBS: f64 = 0.05;

/// The shortest transform that resolves the lowest band.
const SHORTEST_SECONDS: f64 = 0.25;

/// The equivalent rectangular bandwidth of the auditory filter at a frequency, in Hz.
pub fn erb(hertz: f64) -> f64 {
    24.7 + hertz / 9.265
}

/// Centre frequencies that lie `step` apart on the scale E. They start at the lower edge of `band`,
/// and do not exceed its upper edge.
pub fn centres(band: [f64; 2], step: f64) -> Vec<f64> {
    let [low, high] = band;
    let number = |hertz: f64| 9.2645 * (0.00437 * hertz).ln_1p();
    let hertz = |n: usize| ((number(low) + n as f64 * step) / 9.2645).exp_m1() / 0.00437;
    (0..=((number(high) - number(low)) / step) as usize)
        .map(hertz)
        .collect()
}

/// A bank of auditory filters, for responses of one sample rate and length.
pub struct Auditory {
    /// The size of the transform.
    size: usize,
    /// The bins of each cell.
    cells: Vec<Range<usize>>,
    /// For each band, the weight of each cell's power.
    weights: Vec<Vec<f32>>,
}

impl Auditory {
    /// Makes a filter at each of `centres`, for responses of up to `taps` samples.
    pub fn new(centres: &[f64], taps: usize, rate: u32) -> Self {
        let size = Fft::holding(taps.max(super::samples(SHORTEST_SECONDS, rate))).size();
        let hertz_per_bin = f64::from(rate) / size as f64;
        let bins = size / 2 + 1;
        let mut cells = Vec::new();
        let mut start = 0;
        while start < bins {
            let width = (CELL_ERBS * erb(start as f64 * hertz_per_bin) / hertz_per_bin) as usize;
            let end = bins.min(start + width.max(1));
            cells.push(start..end);
            start = end;
        }

        let weights = |centre: &f64| {
            let power_gain = |cell: &Range<usize>| {
                let hertz = (cell.start + cell.end - 1) as f64 / 2.0 * hertz_per_bin;
                (1.0 + ((hertz - centre) / (1.019 * erb(*centre))).powi(2)).powi(-4)
            };
            let total: f64 = cells
                .iter()
                .map(|cell| power_gain(cell) * cell.len() as f64)
                .sum();
            cells
                .iter()
                .map(|cell| (power_gain(cell) / total) as f32)
                .collect()
        };
        Self {
            weights: centres.iter().map(weights).collect(),
            size,
            cells,
        }
    }

    /// A transform for [`Auditory::levels`]. Each thread needs a separate one.
    pub fn transform(&self) -> Fft {
        Fft::new(self.size)
    }

    /// The level of `response` in each band, in dB.
    pub fn levels(&self, response: &[f32], fft: &mut Fft) -> Vec<f32> {
        let spectrum = fft.forward(response);
        let powers: Vec<f64> = self
            .cells
            .iter()
            .map(|cell| power(&spectrum[cell.clone()]))
            .collect();
        let level = |weights: &Vec<f32>| {
            let terms = weights
                .iter()
                .zip(&powers)
                .map(|(weight, power)| f64::from(*weight) * power);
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
