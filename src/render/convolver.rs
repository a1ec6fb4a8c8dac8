//! Non-uniformly partitioned overlap-save convolution from several inputs to two ears.
//!
//! This file holds the first stage, and drives the later ones, which are [`Tail`]s. The first stage
//! transforms as much of a block as has arrived, so a call of any length adds no latency. When the
//! filters change, it runs both the old and the new filters and fades between their outputs.

use std::ops::Range;
use std::sync::Arc;

use rustfft::num_complex::Complex32;

use super::filters::{FilterChoice, Filters};
use super::memory::RingBuffers;
use super::multiply_add::Precision;
use super::plan::{PartitionPlan, Stage};
use super::spectra::Spectra;
use super::tail::Tail;
use crate::dsp::{Responses, rise};
use crate::error::Result;

/// Samples outside this range of magnitudes count as zero. Smaller ones would become subnormal and
/// slow, and larger ones, or NaN, would spoil the output for the length of the response.
const USABLE_MAGNITUDES: Range<f32> = 1e-10..1e12;

/// A change of filters that is under way in the first stage.
#[derive(Clone, Copy)]
struct Crossfade {
    /// The filters that fade out.
    from: FilterChoice,
    /// The samples of the fade that have passed.
    elapsed: usize,
}

pub struct Convolver {
    plan: PartitionPlan,
    /// The filters of each listening position.
    filters: Arc<[Filters]>,
    first_stage: Spectra,
    tails: Vec<Tail>,
    /// The recent input, with one ring buffer for each pair of inputs.
    inputs: RingBuffers,
    /// The output that the later stages have made ahead of time.
    pending: RingBuffers,
    /// The number of samples processed so far. It may wrap around.
    now: usize,
    choice: FilterChoice,
    crossfade: Option<Crossfade>,
    /// The gain of the new filters at each sample of a fade. It rises from 0 to 1.
    fade: Vec<f32>,
}

impl Convolver {
    pub fn new(plan: &PartitionPlan, filters: Arc<[Filters]>, choice: FilterChoice) -> Self {
        let last_stage = plan.stages[plan.stages.len() - 1];
        let fade_gain = |n: usize| rise((n as f64 + 0.5) / plan.fade as f64) as f32;
        Self {
            first_stage: Spectra::new(plan, 0),
            tails: (1..plan.stages.len())
                .map(|stage| Tail::new(plan, stage))
                .collect(),
            inputs: RingBuffers::new(plan.inputs.div_ceil(2), last_stage.size + last_stage.hop),
            pending: RingBuffers::new(1, last_stage.offset + plan.block),
            fade: (0..plan.fade).map(fade_gain).collect(),
            plan: plan.clone(),
            crossfade: None,
            now: 0,
            filters,
            choice,
        }
    }

    /// A new convolver that shares these filters and has had no input yet.
    pub fn with_same_filters(&self) -> Self {
        Self::new(&self.plan, Arc::clone(&self.filters), self.choice)
    }

    /// The sample rate in Hz.
    pub fn rate(&self) -> u32 {
        self.plan.rate
    }

    /// A new convolver with the same block length, for filters that never change.
    pub fn for_filters(&self, responses: &Responses) -> Result<Self> {
        let plan = self
            .plan
            .for_filters(responses.speakers(), responses.length());
        let mut filters = Filters::new(&plan, 1, usize::MAX, Precision::Exact)?;
        filters.store(0, responses);
        Ok(Self::new(&plan, [filters].into(), FilterChoice::default()))
    }

    /// Switches to these filters without a fade. Call this only before the first input.
    pub fn begin_with(&mut self, choice: FilterChoice) {
        self.choice = choice;
    }

    /// Convolves `inputs` and overwrites `ears`. The `wanted` filters take effect at the next block
    /// that does not begin within a fade.
    pub fn process(&mut self, inputs: &[Vec<f32>], wanted: FilterChoice, ears: &mut [Vec<f32>]) {
        let block = self.plan.block;
        let frames = ears[0].len();
        let mut done = 0;
        while done < frames {
            let filled = self.now % block;
            let part = done..frames.min(done + block - filled);
            if filled == 0 {
                self.begin_block(wanted);
            }
            self.take_input(inputs, part.clone(), filled);
            if let [left, right] = ears {
                self.write_output(&mut left[part.clone()], &mut right[part.clone()]);
            }

            self.now = self.now.wrapping_add(part.len());
            done = part.end;
            if self.now.is_multiple_of(block) {
                self.run_tails();
            }
        }
    }

    /// Lets whole blocks pass without their input, in next to no time. The output is wrong until
    /// [`Self::memory`] frames have been processed, and from then on as if nothing had been skipped.
    pub fn skip(&mut self, frames: usize, wanted: FilterChoice) {
        let block = self.plan.block;
        assert!(frames.is_multiple_of(block) && self.now.is_multiple_of(block));
        for _ in 0..frames / block {
            self.begin_block(wanted);
            if let Some(crossfade) = &mut self.crossfade {
                crossfade.elapsed += block;
            }
            self.crossfade
                .take_if(|crossfade| crossfade.elapsed >= self.fade.len());
            self.now = self.now.wrapping_add(block);
            for tail in &mut self.tails {
                tail.begin_hop_if_due(self.now, self.choice);
                tail.skip_block();
            }
        }
    }

    /// The number of frames after which an input has no effect, not even on the rounding errors.
    /// The last partition is applied to a window that reaches back by the size of its transform.
    pub fn memory(&self) -> usize {
        let reach = |stage: &Stage| stage.offset + (stage.partitions - 1) * stage.hop + stage.size;
        // After a skip, old output may wait anywhere in its ring buffer.
        let stale_output = self.pending.length();
        let reaches = self.plan.stages.iter().map(reach);
        reaches.fold(stale_output, usize::max)
    }

    fn begin_block(&mut self, wanted: FilterChoice) {
        self.first_stage.advance();
        if self.crossfade.is_none() && wanted != self.choice {
            self.crossfade = Some(Crossfade {
                from: self.choice,
                elapsed: 0,
            });
            self.choice = wanted;
        }
    }

    /// Stores the frames `part` of the inputs, which follow the `filled` frames that the present
    /// block already has. Then transforms the previous block and what there is of the present one.
    fn take_input(&mut self, inputs: &[Vec<f32>], part: Range<usize>, filled: usize) {
        let window_start = self.now.wrapping_sub(filled + self.plan.block);
        let window_length = self.plan.block + filled + part.len();
        for (pair, signals) in inputs.chunks(2).enumerate() {
            // An input without a partner is paired with itself.
            let first = &signals[0][part.clone()];
            let second = &signals[signals.len() - 1][part.clone()];
            // A block never wraps around the end of a ring buffer.
            let [stored, _] = self.inputs.span(pair, self.now, part.len());
            self.plan.vectors.arch.dispatch(
                #[inline(always)]
                || {
                    for ((stored, a), b) in stored.iter_mut().zip(first).zip(second) {
                        *stored = Complex32::new(usable_or_zero(*a), usable_or_zero(*b));
                    }
                },
            );
            let window = self.inputs.span(pair, window_start, window_length);
            self.first_stage.transform(pair, window);
        }
    }

    /// Sets the ears' next samples, which must all lie within the present block.
    fn write_output(&mut self, left: &mut [f32], right: &mut [f32]) {
        let start = self.plan.block + self.now % self.plan.block;
        let frames = left.len();
        let [sums, _] = self.pending.span(0, self.now, frames);
        let stage = &mut self.first_stage;
        match self.crossfade {
            None => {
                let output = &stage.filtered(&self.filters, self.choice)[start..];
                for (sum, x) in sums.iter_mut().zip(output) {
                    *sum += x;
                }
            }
            Some(Crossfade { from, elapsed }) => {
                let gains = &self.fade[elapsed..];
                let fading = &stage.filtered(&self.filters, from)[start..];
                for ((sum, x), gain) in sums.iter_mut().zip(fading).zip(gains) {
                    *sum += x * (1.0 - gain);
                }
                let rising = &stage.filtered(&self.filters, self.choice)[start..];
                for ((sum, x), gain) in sums.iter_mut().zip(rising).zip(gains) {
                    *sum += x * gain;
                }
                let elapsed = elapsed + frames;
                let goes_on = elapsed < self.fade.len();
                self.crossfade = goes_on.then_some(Crossfade { from, elapsed });
            }
        }
        for ((left, right), sum) in left.iter_mut().zip(right).zip(sums) {
            *left = sum.re;
            *right = sum.im;
            *sum = Complex32::ZERO;
        }
    }

    /// Lets each later stage do one block's share of its work.
    fn run_tails(&mut self) {
        for tail in &mut self.tails {
            tail.begin_hop_if_due(self.now, self.choice);
            tail.work(
                &self.filters,
                &mut self.inputs,
                &mut self.pending,
                &self.fade,
            );
        }
    }
}

#[inline(always)]
pub fn usable_or_zero(sample: f32) -> f32 {
    if USABLE_MAGNITUDES.contains(&sample.abs()) {
        sample
    } else {
        0.0
    }
}
