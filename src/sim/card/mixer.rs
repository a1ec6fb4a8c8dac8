//! Faults inside the card: signals that its mixer adds together, and inputs on a separate clock.

use crate::dsp::delay::{self, HALF_WIDTH};

/// The offset between the clocks is held constant for this many samples, which saves computing an
/// interpolation filter for every sample.
const SAMPLES_PER_OFFSET: usize = 16;

/// The sum of some signals, each multiplied by `gain`.
pub fn mix(signals: &[Vec<f32>], gain: f32, frames: usize) -> Vec<f32> {
    let mut sum = vec![0.0; frames];
    for signal in signals {
        add(&mut sum, signal, gain);
    }
    sum
}

/// Adds `signal`, multiplied by `gain`, to `sum`.
pub fn add(sum: &mut [f32], signal: &[f32], gain: f32) {
    for (sample, x) in sum.iter_mut().zip(signal) {
        *sample += gain * x;
    }
}

/// Samples one input with a clock that runs fast, so that the signal falls ever further behind.
#[derive(Clone, Default)]
pub struct FastClock {
    /// The input's signal since the take began.
    history: Vec<f32>,
}

impl FastClock {
    /// Replaces the next block by what a clock that is `ppm` too fast makes of it.
    pub fn resample(&mut self, block: &mut [f32], ppm: f64) {
        let block_start = self.history.len();
        self.history.extend_from_slice(block);
        let starts = (block_start..).step_by(SAMPLES_PER_OFFSET);
        for (start, part) in starts.zip(block.chunks_mut(SAMPLES_PER_OFFSET)) {
            let lag = 1e-6 * ppm * start as f64;
            let mut taps = [0.0; 2 * HALF_WIDTH + 2];
            delay::add_impulse(&mut taps, HALF_WIDTH as f64 + lag.fract(), 1.0);
            for (n, sample) in (start..).zip(part) {
                let past = &self.history[..(n + 1).saturating_sub(lag as usize)];
                *sample = past.iter().rev().zip(taps).map(|(x, tap)| x * tap).sum();
            }
        }
    }
}
