//! Non-uniformly partitioned overlap-save convolution from several inputs to two ears.
//!
//! The first stage is here. It transforms a block as far as that has arrived, so no length of call
//! adds latency. When the filters change it runs the old and the new ones, and fades between them.

use std::sync::Arc;

use rustfft::num_complex::Complex32;

use super::filters::{FilterChoice, Filters};
use super::memory::Rings;
use super::multiply_add::Precision;
use super::plan::Plan;
use super::spectra::Spectra;
use super::tail::Tail;
use crate::dsp::{Responses, rise};
use crate::error::Result;

/// Samples outside this range of magnitudes count as zero. Smaller ones would become subnormal and
/// slow, and larger ones, or NaN, would poison the output for the length of the response.
const SANE: std::ops::Range<f32> = 1e-10..1e12;

pub struct Convolver {
    plan: Plan,
    seats: Arc<[Filters]>,
    head: Spectra,
    tails: Vec<Tail>,
    inputs: Rings,
    /// What the later stages have made for the ears.
    pending: Rings,
    /// Samples so far. It may wrap around.
    now: usize,
    choice: FilterChoice,
    /// The filters that are being left, and the samples of the fade that have passed.
    leaving: Option<(FilterChoice, usize)>,
    /// Rises from 0 to 1.
    fade: Vec<f32>,
}

impl Convolver {
    pub fn new(plan: &Plan, seats: Arc<[Filters]>, choice: FilterChoice) -> Self {
        let last = plan.stages[plan.stages.len() - 1];
        let fade = |n: usize| rise((n as f64 + 0.5) / plan.fade as f64) as f32;
        Self {
            head: Spectra::new(plan, 0),
            tails: (1..plan.stages.len()).map(|n| Tail::new(plan, n)).collect(),
            inputs: Rings::new(plan.inputs.div_ceil(2), last.size + last.hop),
            pending: Rings::new(1, last.offset + plan.block),
            fade: (0..plan.fade).map(fade).collect(),
            plan: plan.clone(),
            leaving: None,
            now: 0,
            seats,
            choice,
        }
    }

    /// Another on the same filters, which has heard nothing yet.
    pub fn twin(&self) -> Self {
        Self::new(&self.plan, Arc::clone(&self.seats), self.choice)
    }

    pub fn rate(&self) -> u32 {
        self.plan.rate
    }

    /// One with the same blocks, for filters that never change.
    pub fn for_filters(&self, responses: &Responses) -> Result<Self> {
        let plan = self
            .plan
            .for_filters(responses.speakers(), responses.length());
        let mut filters = Filters::new(&plan, 1, usize::MAX, Precision::Exact)?;
        filters.store(0, responses);
        Ok(Self::new(&plan, [filters].into(), FilterChoice::default()))
    }

    /// Takes these filters without a fade, before it has heard anything.
    pub fn begin_with(&mut self, choice: FilterChoice) {
        self.choice = choice;
    }

    /// `wanted` takes effect at the next block that does not begin within a fade.
    pub fn process(&mut self, inputs: &[Vec<f32>], wanted: FilterChoice, ears: &mut [Vec<f32>]) {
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

            let sane = |x: &f32| if SANE.contains(&x.abs()) { *x } else { 0.0 };
            for (n, pair) in inputs.chunks(2).enumerate() {
                // An input without a partner is paired with itself.
                let [first, second] = [0, pair.len() - 1].map(|own| &pair[own][part.clone()]);
                let [ring, _] = self.inputs.span(n, self.now, part.len());
                for ((kept, a), b) in ring.iter_mut().zip(first).zip(second) {
                    *kept = Complex32::new(sane(a), sane(b));
                }
                let start = self.now.wrapping_sub(filled + block);
                self.head
                    .transform(n, self.inputs.span(n, start, block + filled + part.len()));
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
    fn answer(&mut self, [left, right]: [&mut [f32]; 2]) {
        let (start, frames) = (self.plan.block + self.now % self.plan.block, left.len());
        let [sums, _] = self.pending.span(0, self.now, frames);
        let mut add = |choice: FilterChoice, share: &dyn Fn(usize) -> f32| {
            self.head
                .multiply(&self.seats[choice.seat], choice.row, 0..self.head.strips());
            for (n, (sum, x)) in sums
                .iter_mut()
                .zip(&self.head.signal()[start..])
                .enumerate()
            {
                *sum += x * share(n);
            }
        };
        match self.leaving {
            None => add(self.choice, &|_| 1.0),
            Some((old, passed)) => {
                add(old, &|n| 1.0 - self.fade[passed + n]);
                add(self.choice, &|n| self.fade[passed + n]);
                self.leaving =
                    (passed + frames < self.fade.len()).then_some((old, passed + frames));
            }
        }
        for ((left, right), sum) in left.iter_mut().zip(right).zip(sums) {
            (*left, *right) = (sum.re, sum.im);
            *sum = Complex32::ZERO;
        }
    }
}
