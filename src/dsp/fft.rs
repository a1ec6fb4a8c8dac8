//! A real FFT of one size that owns its buffers: nothing is allocated after `new`.

use std::ops::Range;
use std::sync::Arc;

use realfft::num_complex::Complex32;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};

pub struct Fft {
    forward: Arc<dyn RealToComplex<f32>>,
    backward: Arc<dyn ComplexToReal<f32>>,
    time: Vec<f32>,
    scratch: Vec<Complex32>,
    /// Bins 0 to size/2. [`Fft::forward`] writes them, and [`Fft::backward`] destroys them.
    pub spectrum: Vec<Complex32>,
}

impl Fft {
    pub fn new(size: usize) -> Self {
        let mut planner = RealFftPlanner::new();
        let forward = planner.plan_fft_forward(size);
        let backward = planner.plan_fft_inverse(size);
        let scratch = forward.get_scratch_len().max(backward.get_scratch_len());
        Self {
            time: vec![0.0; size],
            scratch: vec![Complex32::ZERO; scratch],
            spectrum: forward.make_output_vec(),
            forward,
            backward,
        }
    }

    /// The smallest fast transform that holds `length` samples. Its size is 2^a 3^b 5^c.
    pub fn holding(length: usize) -> Self {
        let sizes = [1, 3, 5, 9, 15, 27, 45, 81]
            .map(|odd| odd * length.div_ceil(odd).next_power_of_two().max(16));
        Self::new(sizes.into_iter().fold(usize::MAX, usize::min))
    }

    pub fn size(&self) -> usize {
        self.time.len()
    }

    /// The bins within `band`, which is in Hz.
    pub fn bins(&self, band: [f64; 2], rate: u32) -> Range<usize> {
        let [low, high] = band.map(|hertz| hertz * self.size() as f64 / f64::from(rate));
        let end = (high as usize + 1).min(self.spectrum.len());
        (low.ceil() as usize).min(end)..end
    }

    /// Transforms `signal`, padded with zeros. It must not be longer than the transform.
    pub fn forward(&mut self, signal: &[f32]) -> &mut [Complex32] {
        let (samples, padding) = self.time.split_at_mut(signal.len());
        samples.copy_from_slice(signal);
        padding.fill(0.0);
        self.forward
            .process_with_scratch(&mut self.time, &mut self.spectrum, &mut self.scratch)
            .expect("the buffers were made for this transform");
        &mut self.spectrum
    }

    /// Transforms `spectrum` back, without the factor 1/size.
    pub fn backward(&mut self) -> &[f32] {
        self.spectrum[0].im = 0.0;
        if self.size().is_multiple_of(2) {
            self.spectrum[self.time.len() / 2].im = 0.0;
        }
        self.backward
            .process_with_scratch(&mut self.spectrum, &mut self.time, &mut self.scratch)
            .expect("the buffers were made for this transform");
        &self.time
    }

    /// The energy of `signal` within `band`, by Parseval's theorem.
    pub fn band_energy(&mut self, signal: &[f32], band: [f64; 2], rate: u32) -> f64 {
        let bins = self.bins(band, rate);
        let size = self.size();
        2.0 * power(&self.forward(signal)[bins]) / size as f64
    }
}

/// The sum of squared magnitudes.
pub fn power(bins: &[Complex32]) -> f64 {
    bins.iter().map(|bin| f64::from(bin.norm_sqr())).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_impulse_has_energy_in_proportion_to_the_band() {
        let energy = Fft::holding(48000).band_energy(&[2.0], [6000.0, 12000.0], 48000);
        assert!((energy - 1.0).abs() < 1e-3);
    }
}
