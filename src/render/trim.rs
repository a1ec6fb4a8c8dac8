//! Applies a gain and a delay to one channel. The delay may include a fraction of a sample.

use super::memory::Floats;
use crate::dsp::delay::{self, HALF_WIDTH};
use crate::dsp::gain;
use crate::stats;

/// A delay this close to a whole number of samples is taken as whole. The phase error is then at
/// most 2.4° at a third of the sample rate.
const WHOLE_TOLERANCE: f64 = 0.02;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Trim {
    pub gain_db: f64,
    /// The delay in samples.
    pub delay: f64,
}

impl std::ops::Add for Trim {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            gain_db: self.gain_db + other.gain_db,
            delay: self.delay + other.delay,
        }
    }
}

impl Trim {
    fn is_whole(self) -> bool {
        (self.delay - self.delay.round()).abs() < WHOLE_TOLERANCE
    }

    /// The samples by which the fractional-delay filter reaches ahead of its centre.
    fn lead(self) -> f64 {
        if self.is_whole() {
            0.0
        } else {
            HALF_WIDTH as f64
        }
    }

    /// The least whole delay that makes all `trims` causal when it is added to each of them.
    pub fn common_delay(trims: impl IntoIterator<Item = Self>) -> Self {
        let lacking = trims
            .into_iter()
            .map(|trim| trim.lead() - trim.delay - WHOLE_TOLERANCE);
        Self {
            gain_db: 0.0,
            delay: stats::max(lacking).max(0.0).ceil(),
        }
    }
}

/// Applies a [`Trim`] block by block.
pub struct Trimmer {
    /// A ring buffer that makes the whole part of the delay.
    delay_line: Floats,
    /// The index of the oldest sample in `delay_line`.
    oldest: usize,
    /// A filter that makes the gain and the rest of the delay.
    taps: Vec<f32>,
    /// The past input that the taps still need, followed by room for a block.
    recent: Floats,
}

impl Trimmer {
    /// The trim must be causal, and blocks may have at most `longest_block` frames.
    pub fn new(trim: Trim, longest_block: usize) -> Self {
        let mut taps = vec![gain(trim.gain_db) as f32];
        let mut whole_delay = trim.delay.round();
        if !trim.is_whole() {
            whole_delay = (trim.delay - trim.lead()).floor().max(0.0);
            taps = vec![0.0; 2 * HALF_WIDTH + 2];
            delay::add_impulse(&mut taps, trim.delay - whole_delay, gain(trim.gain_db));
        }
        Self {
            delay_line: Floats::touched(whole_delay as usize),
            oldest: 0,
            recent: Floats::touched(taps.len() - 1 + longest_block),
            taps,
        }
    }

    /// The number of samples for which an input sample can affect the output.
    pub fn memory(&self) -> usize {
        self.delay_line.len() + self.taps.len()
    }

    /// Trims one block in place.
    pub fn process(&mut self, block: &mut [f32]) {
        self.delay_by_whole_samples(block);
        match self.taps[..] {
            [1.0] => {}
            [gain] => {
                for x in block {
                    *x *= gain;
                }
            }
            _ => self.filter(block),
        }
    }

    fn delay_by_whole_samples(&mut self, block: &mut [f32]) {
        let mut rest = block;
        while !rest.is_empty() && !self.delay_line.is_empty() {
            let count = rest.len().min(self.delay_line.len() - self.oldest);
            let (now, later) = rest.split_at_mut(count);
            now.swap_with_slice(&mut self.delay_line[self.oldest..][..count]);
            rest = later;
            self.oldest = (self.oldest + count) % self.delay_line.len();
        }
    }

    fn filter(&mut self, block: &mut [f32]) {
        let past = self.taps.len() - 1;
        self.recent[past..][..block.len()].copy_from_slice(block);
        block.fill(0.0);
        for (age, tap) in self.taps.iter().enumerate() {
            for (sum, x) in block.iter_mut().zip(&self.recent[past - age..]) {
                *sum += tap * x;
            }
        }
        self.recent.copy_within(block.len()..block.len() + past, 0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tone_comes_out_scaled_and_delayed_whatever_the_blocks() {
        let tone = |n: f64| (1.9 * n).sin();
        let trims = [(0.0, 0.0), (-6.0, 300.0), (3.0, -41.6), (0.0, 0.25)]
            .map(|(gain_db, delay)| Trim { gain_db, delay });
        let common = Trim::common_delay(trims);
        assert_eq!(common.delay, 74.0);

        for trim in trims.map(|trim| trim + common) {
            let mut signal: Vec<f32> = (0..3000).map(|n| tone(n.into()) as f32).collect();
            let mut trimmer = Trimmer::new(trim, 500);
            let (early, late) = signal.split_at_mut(1000);
            for block in early.chunks_mut(7).chain(late.chunks_mut(500)) {
                trimmer.process(block);
            }
            for (n, x) in signal.iter().enumerate().skip(500) {
                let expected = gain(trim.gain_db) * tone(n as f64 - trim.delay);
                assert!((f64::from(*x) - expected).abs() < 1e-3, "{trim:?} {n}");
            }
        }
    }
}
