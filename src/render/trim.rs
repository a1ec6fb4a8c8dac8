//! A gain and a delay for one channel. The delay need not be whole.

use super::memory::Floats;
use crate::dsp::delay::{self, HALF_WIDTH};
use crate::dsp::gain;
use crate::stats;

/// A delay this close to a whole number of samples is taken as whole: 2.4° at a third of the rate.
const WHOLE: f64 = 0.02;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Trim {
    pub gain_db: f64,
    /// In samples.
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
        (self.delay - self.delay.round()).abs() < WHOLE
    }

    /// The samples of delay that its own filter takes.
    fn lead(self) -> f64 {
        if self.is_whole() {
            0.0
        } else {
            HALF_WIDTH as f64
        }
    }

    /// The least whole delay that, added to each of these, makes them all causal.
    pub fn common_delay(trims: impl IntoIterator<Item = Self>) -> Self {
        let lacking = trims.into_iter().map(|own| own.lead() - own.delay - WHOLE);
        Self {
            gain_db: 0.0,
            delay: stats::max(lacking).max(0.0).ceil(),
        }
    }
}

pub struct Trimmer {
    /// The whole part of the delay, as a ring.
    line: Floats,
    at: usize,
    taps: Vec<f32>,
    /// What the taps still need of the past, and room for a block.
    recent: Floats,
}

impl Trimmer {
    /// For a causal trim, and blocks of `longest` frames at most.
    pub fn new(trim: Trim, longest: usize) -> Self {
        let mut taps = vec![gain(trim.gain_db) as f32];
        let mut whole = trim.delay.round();
        if !trim.is_whole() {
            whole = (trim.delay - trim.lead()).floor().max(0.0);
            taps = vec![0.0; 2 * HALF_WIDTH + 2];
            delay::add_impulse(&mut taps, trim.delay - whole, gain(trim.gain_db));
        }
        Self {
            line: Floats::touched(whole as usize),
            at: 0,
            recent: Floats::touched(taps.len() - 1 + longest),
            taps,
        }
    }

    /// How long an input lasts in the output.
    pub fn memory(&self) -> usize {
        self.line.len() + self.taps.len()
    }

    pub fn process(&mut self, block: &mut [f32]) {
        let mut rest = &mut *block;
        while !rest.is_empty() && !self.line.is_empty() {
            let count = rest.len().min(self.line.len() - self.at);
            let (now, later) = rest.split_at_mut(count);
            now.swap_with_slice(&mut self.line[self.at..][..count]);
            (rest, self.at) = (later, (self.at + count) % self.line.len());
        }

        let past = self.taps.len() - 1;
        if self.taps == [1.0] {
            return;
        } else if past == 0 {
            return block.iter_mut().for_each(|x| *x *= self.taps[0]);
        }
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

        for trim in trims.map(|own| own + common) {
            let mut signal: Vec<f32> = (0..3000).map(|n| tone(n.into()) as f32).collect();
            let mut trimmer = Trimmer::new(trim, 500);
            let (early, late) = signal.split_at_mut(1000);
            let blocks = early.chunks_mut(7).chain(late.chunks_mut(500));
            blocks.for_each(|block| trimmer.process(block));
            for (n, x) in signal.iter().enumerate().skip(500) {
                let expected = gain(trim.gain_db) * tone(n as f64 - trim.delay);
                assert!((f64::from(*x) - expected).abs() < 1e-3, "{trim:?} {n}");
            }
        }
    }
}
