//! The signals at the second card's outputs, as functions of time, so that the main card can sample
//! them with its own clock.

use std::sync::LazyLock;

use crate::audio::LONGEST_BLOCK;
use crate::dsp::delay::{self, HALF_WIDTH};

/// The main card listens to its last block, and the second card has played up to two blocks ahead.
const KEPT_FRAMES: usize = 4 * LONGEST_BLOCK;

/// The interpolation filter is tabulated at this many fractions of a sample, and has this many taps.
const FRACTIONS: usize = 256;
const TAPS: usize = 2 * HALF_WIDTH + 1;

/// For each fraction from 0 to 1, the weights of the samples from [`HALF_WIDTH`] − 1 before to
/// [`HALF_WIDTH`] + 1 after a whole frame.
static FILTERS: LazyLock<Vec<[f32; TAPS]>> = LazyLock::new(|| {
    let filter = |fraction: usize| {
        let mut taps = [0.0; TAPS + 1];
        let centre = HALF_WIDTH as f64 + fraction as f64 / FRACTIONS as f64;
        delay::add_impulse(&mut taps, centre, 1.0);
        std::array::from_fn(|tap| taps[tap + 1])
    };
    (0..=FRACTIONS).map(filter).collect()
});

/// [`Earphones::sample`] is late by this many samples, so that it needs no future ones.
pub const SAMPLING_DELAY: f64 = HALF_WIDTH as f64;

pub struct Earphones {
    /// The latest samples of the left and the right earphone.
    samples: [Vec<f32>; 2],
    /// The number of earlier frames that have been forgotten.
    forgotten: usize,
    /// The time in seconds at which the card's first frame sounds.
    start: f64,
    true_rate: f64,
}

impl Earphones {
    pub fn new(start: f64, true_rate: f64) -> Self {
        Self {
            samples: Default::default(),
            forgotten: 0,
            start,
            true_rate,
        }
    }

    /// Adds the next block. An earphone that has none is silent.
    pub fn play(&mut self, blocks: [Option<&[f32]>; 2], frames: usize) {
        for (samples, block) in self.samples.iter_mut().zip(blocks) {
            match block {
                Some(block) => samples.extend_from_slice(block),
                None => samples.resize(samples.len() + frames, 0.0),
            }
        }
        if self.samples[0].len() >= 2 * KEPT_FRAMES {
            for samples in &mut self.samples {
                samples.drain(..KEPT_FRAMES);
            }
            self.forgotten += KEPT_FRAMES;
        }
    }

    /// An earphone's signal from the time `start` on, as a card with this `rate` samples it.
    pub fn sample(&self, side: usize, start: f64, rate: u32, frames: usize) -> Vec<f32> {
        let first = start - SAMPLING_DELAY / f64::from(rate) - self.start;
        let first_frame = first * self.true_rate - self.forgotten as f64;
        let step = self.true_rate / f64::from(rate);
        let value = |frame: usize| self.value_at(side, first_frame + frame as f64 * step);
        (0..frames).map(value).collect()
    }

    /// Where the filter reaches beyond the samples that are there, the signal is silent.
    fn value_at(&self, side: usize, frame: f64) -> f32 {
        let first = frame.floor() - (HALF_WIDTH - 1) as f64;
        let lacking = (-first).max(0.0) as usize;
        let Some(samples) = self.samples[side].get(first.max(0.0) as usize..) else {
            return 0.0;
        };
        let place = (frame - frame.floor()) * FRACTIONS as f64;
        let row = (place as usize).min(FRACTIONS - 1);
        let [before, after] = [row, row + 1].map(|row| {
            let taps = &FILTERS[row][lacking.min(TAPS)..];
            taps.iter()
                .zip(samples)
                .map(|(tap, x)| tap * x)
                .sum::<f32>()
        });
        before + (after - before) * (place - row as f64) as f32
    }
}
