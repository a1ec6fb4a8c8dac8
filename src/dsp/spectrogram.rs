//! Short-time power spectra with very little leakage.

use super::delay::blackman_harris;
use super::energy;
use super::fft::Fft;

/// Frames overlap so that each sample lies in this number of frames.
pub const OVERLAP: usize = 4;

/// A sine leaks into this many bins on either side.
pub const MAIN_LOBE: f64 = 4.0;

pub struct Spectrogram {
    fft: Fft,
    window: Vec<f32>,
}

impl Spectrogram {
    /// The length of a frame in samples is the power of two that is nearest to `seconds`.
    pub fn new(seconds: f64, rate: u32) -> Self {
        let size = 1usize << (seconds * f64::from(rate)).log2().round().max(4.0) as u32;
        let mut window: Vec<f32> = (0..size)
            .map(|n| blackman_harris((n as f64 + 0.5) / size as f64) as f32)
            .collect();
        let scale = (2.0 / (energy(&window) * size as f64)).sqrt() as f32;
        for weight in &mut window {
            *weight *= scale;
        }
        Self {
            fft: Fft::new(size),
            window,
        }
    }

    /// The length of a frame in samples.
    pub fn size(&self) -> usize {
        self.window.len()
    }

    /// The samples from the start of one frame to the start of the next.
    pub fn hop(&self) -> usize {
        self.size() / OVERLAP
    }

    /// Calls `visit` with each frame's power per bin. The bins sum to the signal's mean square.
    pub fn scan(&mut self, signal: &[f32], mut visit: impl FnMut(&[f32])) {
        let mut frame = vec![0.0; self.size()];
        let mut powers = vec![0.0; self.size() / 2 + 1];
        for part in signal.windows(self.size()).step_by(self.hop()) {
            for ((sample, x), w) in frame.iter_mut().zip(part).zip(&self.window) {
                *sample = x * w;
            }
            for (power, bin) in powers.iter_mut().zip(self.fft.forward(&frame)) {
                *power = bin.norm_sqr();
            }
            visit(&powers);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sine_has_half_its_squared_amplitude_and_stays_in_its_main_lobe() {
        let sine: Vec<f32> = (0..256).map(|n| 2.0 * (0.5 * n as f32).sin()).collect();
        let mut frames = Vec::new();
        Spectrogram::new(0.005, 48000).scan(&sine, |powers| frames.push(powers.to_vec()));

        // 0.5 radians per sample is bin 20.4 of 256.
        assert!((frames[0][16..=25].iter().sum::<f32>() - 2.0).abs() < 1e-3);
        assert!(frames[0][26..].iter().sum::<f32>() < 1e-7);
    }
}
