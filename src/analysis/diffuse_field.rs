//! The mean power of responses from many directions, and the equaliser that makes it flat.

use super::equaliser::{self, EqualiserMethod, EqualiserSettings};
use crate::dsp::energy_db;
use crate::dsp::fft::Fft;
use crate::dsp::minimum_phase::minimum_phase;

/// The power is smoothed over this many octaves, so that a room's modes are not inverted.
const SMOOTHING_OCTAVES: f64 = 1.0 / 6.0;

/// The transform is this many times as long as a response, which gives a smooth curve.
const OVERSAMPLING: usize = 8;

/// A response whose length exceeds this needs no oversampling.
const FINE_ENOUGH: usize = 16384;

pub struct DiffuseField {
    fft: Fft,
    rate: u32,
    /// The weighted sum of the power at each bin.
    powers: Vec<f64>,
}

impl DiffuseField {
    /// Prepares for responses of `taps` samples.
    pub fn new(taps: usize, rate: u32) -> Self {
        let fft = Fft::holding((OVERSAMPLING * taps).min(FINE_ENOUGH).max(taps));
        Self {
            powers: vec![0.0; fft.spectrum.len()],
            fft,
            rate,
        }
    }

    /// Adds the responses at all receivers from a direction that stands for this `share` of the sphere.
    pub fn add(&mut self, responses: &[Vec<f32>], share: f64) {
        let weight = share / responses.len() as f64;
        for response in responses {
            for (sum, bin) in self.powers.iter_mut().zip(self.fft.forward(response)) {
                *sum += weight * f64::from(bin.norm_sqr());
            }
        }
    }

    /// A minimum-phase filter that flattens the mean power within `band`, and keeps its level between
    /// 200 Hz and 2 kHz. A field of silence has none.
    pub fn equaliser(&self, band: [f64; 2], max_boost_db: f64, taps: usize) -> Option<Vec<f32>> {
        let mut running_sums = vec![0.0];
        let mut total = 0.0;
        for power in &self.powers {
            total += power;
            running_sums.push(total);
        }
        if total == 0.0 {
            return None;
        }
        let bins_per_hertz = self.fft.size() as f64 / f64::from(self.rate);
        let bin =
            |hertz: f64| ((hertz * bins_per_hertz).round() as usize).min(self.powers.len() - 1);
        let half_width = (SMOOTHING_OCTAVES / 2.0).exp2();
        let smoothed_db = |hertz: f64| {
            let first = bin(hertz / half_width);
            let end = bin(hertz * half_width) + 1;
            energy_db((running_sums[end] - running_sums[first]) / (end - first) as f64)
        };

        // The mean response is inverted like that of a headphone.
        let mean_response = minimum_phase(smoothed_db, FINE_ENOUGH, self.rate);
        let settings = EqualiserSettings {
            method: EqualiserMethod::LogMean,
            band,
            max_boost_db,
            taps,
            rate: self.rate,
        };
        equaliser::design(&[vec![&mean_response]], &settings).pop()
    }
}
