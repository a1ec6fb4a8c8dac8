//! Non-uniformly partitioned overlap-save convolution from several inputs to two ears.
//!
//! The first stage is here. It transforms a block as far as that has arrived, so no length of call
//! adds latency. When the filters change it runs the old and the new ones, and fades between them.

use super::filters::Filters;
use super::plan::Plan;
use super::spectra::{Spectra, touched};
use super::tail::Tail;
use crate::dsp::rise;

/// Samples outside this range of magnitudes count as zero. Smaller ones would become subnormal and
/// slow, and larger ones, or NaN, would poison the output for the length of the response.
const SANE: std::ops::Range<f32> = 1e-10..1e12;

/// One yaw of one listening position.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Choice {
    pub seat: usize,
    pub row: usize,
}

/// Signals around the present. Sample n of each lies at n modulo their length.
pub struct Rings(Vec<Vec<f32>>);

impl Rings {
    fn new(count: usize, length: usize) -> Self {
        Self(
            (0..count)
                .map(|_| touched(length.next_power_of_two()))
                .collect(),
        )
    }

    /// `length` samples from sample `start` on, in two pieces.
    pub fn span(&mut self, signal: usize, start: usize, length: usize) -> [&mut [f32]; 2] {
        let ring = &mut self.0[signal];
        let start = start & (ring.len() - 1);
        let (wrapped, first) = ring.split_at_mut(start);
        let within = length.min(first.len());
        [&mut first[..within], &mut wrapped[..length - within]]
    }
}

pub struct Convolver {
    plan: Plan,
    seats: Vec<Filters>,
    head: Spectra,
    tails: Vec<Tail>,
    inputs: Rings,
    /// What the later stages have made for the ears.
    pending: Rings,
    /// Samples so far. It may wrap around.
    now: usize,
    choice: Choice,
    /// The filters that are being left, and the samples of the fade that have passed.
    leaving: Option<(Choice, usize)>,
    /// Rises from 0 to 1.
    fade: Vec<f32>,
}

impl Convolver {
    pub fn new(plan: &Plan, seats: Vec<Filters>, choice: Choice) -> Self {
        let last = plan.stages[plan.stages.len() - 1];
        let fade = |n: usize| rise((n as f64 + 0.5) / plan.fade as f64) as f32;
        Self {
            head: Spectra::new(plan, plan.stages[0]),
            tails: (1..plan.stages.len()).map(|n| Tail::new(plan, n)).collect(),
            inputs: Rings::new(plan.inputs, last.size + last.hop),
            pending: Rings::new(2, last.offset + plan.block),
            fade: (0..plan.fade).map(fade).collect(),
            plan: plan.clone(),
            leaving: None,
            now: 0,
            seats,
            choice,
        }
    }

    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    /// `wanted` takes effect at the next block that does not begin within a fade.
    pub fn process(&mut self, inputs: &[Vec<f32>], wanted: Choice, ears: &mut [Vec<f32>]) {
        let (block, frames) = (self.plan.block, ears[0].len());
        let mut done = 0;
        while done < frames {
            let filled = self.now % block;
            let part = done..frames.min(done + block - filled);
            if filled == 0 {
                self.head.advance();
                if self.leaving.is_none() && wanted != self.choice {
                    self.leaving = Some((std::mem::replace(&mut self.choice, wanted), 0));
                }
            }

            for (n, input) in inputs.iter().enumerate() {
                let [ring, _] = self.inputs.span(n, self.now, part.len());
                for (kept, x) in ring.iter_mut().zip(&input[part.clone()]) {
                    *kept = if SANE.contains(&x.abs()) { *x } else { 0.0 };
                }
                let start = self.now.wrapping_sub(filled + block);
                let [first, second] = self.inputs.span(n, start, block + filled + part.len());
                self.head.transform(n, [first, second]);
            }
            if let [left, right] = ears {
                self.answer([&mut left[part.clone()], &mut right[part.clone()]]);
            }

            self.now = self.now.wrapping_add(part.len());
            done = part.end;
            if self.now.is_multiple_of(block) {
                for tail in &mut self.tails {
                    tail.begin_if_due(self.now, self.choice);
                    tail.work(&self.seats, &mut self.inputs, &mut self.pending, &self.fade);
                }
            }
        }
    }

    /// Sets the ears' samples from now on, within one block.
    fn answer(&mut self, mut ears: [&mut [f32]; 2]) {
        let (start, frames) = (self.plan.block + self.now % self.plan.block, ears[0].len());
        self.multiply(self.choice);
        for (side, ear) in ears.iter_mut().enumerate() {
            ear.copy_from_slice(&self.head.signal(side)[start..][..frames]);
        }

        if let Some((old, passed)) = self.leaving {
            self.multiply(old);
            for (side, ear) in ears.iter_mut().enumerate() {
                let old = &self.head.signal(side)[start..];
                for ((new, old), share) in ear.iter_mut().zip(old).zip(&self.fade[passed..]) {
                    *new = old + share * (*new - old);
                }
            }
            self.leaving = (passed + frames < self.fade.len()).then_some((old, passed + frames));
        }

        for (side, ear) in ears.iter_mut().enumerate() {
            let [pending, _] = self.pending.span(side, self.now, frames);
            for (sample, later) in ear.iter_mut().zip(pending) {
                *sample += std::mem::take(later);
            }
        }
    }

    fn multiply(&mut self, choice: Choice) {
        let parts = self.seats[choice.seat].parts(0, choice.row);
        self.head.multiply(parts, 0..self.head.strips());
    }
}
