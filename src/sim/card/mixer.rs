//! Faults inside the card: monitoring in its mixer, and an input clock of its own.

use crate::dsp::delay::{self, HALF_WIDTH};

/// The clock's offset is held for so many samples at a time.
const STRIDE: usize = 16;

/// The sum of some signals at a gain.
pub fn mix<'a>(signals: impl Iterator<Item = &'a Vec<f32>>, gain: f32, frames: usize) -> Vec<f32> {
    let mut sum = vec![0.0; frames];
    for signal in signals {
        add(&mut sum, signal, gain);
    }
    sum
}

pub fn add(sum: &mut [f32], signal: &[f32], gain: f32) {
    sum.iter_mut()
        .zip(signal)
        .for_each(|(sum, x)| *sum += gain * x);
}

/// One input, sampled by a clock that runs fast.
#[derive(Clone, Default)]
pub struct FastClock {
    /// Everything since the take began.
    heard: Vec<f32>,
}

impl FastClock {
    pub fn resample(&mut self, block: &mut [f32], ppm: f64) {
        let first = self.heard.len();
        self.heard.extend_from_slice(block);
        for (start, part) in (first..).step_by(STRIDE).zip(block.chunks_mut(STRIDE)) {
            let behind = 1e-6 * ppm * start as f64;
            let mut taps = [0.0; 2 * HALF_WIDTH + 2];
            delay::add_impulse(&mut taps, HALF_WIDTH as f64 + behind.fract(), 1.0);
            for (n, sample) in (start..).zip(part) {
                let past = self.heard[..(n + 1).saturating_sub(behind as usize)]
                    .iter()
                    .rev();
                *sample = past.zip(taps).map(|(x, tap)| x * tap).sum();
            }
        }
    }
}
