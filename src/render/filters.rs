//! The responses of one listening position, cut up and transformed as a [`Plan`] says.

use std::ops::Range;

use super::memory::Floats;
use super::multiply_add::{Part, Precision};
use super::plan::Plan;
use crate::dsp::Responses;
use crate::dsp::fft::Fft;
use crate::error::{Error, Result};

/// In floats. A vector that straddles two cache lines is slow to load.
const CACHE_LINE: usize = 16;

/// Selects the filters of one yaw at one listening position.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct FilterChoice {
    pub seat: usize,
    pub row: usize,
}

/// Where some partitions of one stage lie within a row, in floats.
#[derive(Clone)]
struct Span {
    partitions: Range<usize>,
    bins: Range<usize>,
    scales: Range<usize>,
}

/// A span for each stage.
#[derive(Clone)]
struct Layout {
    spans: Vec<Span>,
    length: usize,
}

impl Layout {
    fn new(plan: &Plan, precision: Precision, partitions: impl Fn(usize) -> Range<usize>) -> Self {
        let (mut spans, mut length) = (Vec::new(), 0);
        for (n, stage) in plan.stages.iter().enumerate() {
            let strips = 2 * plan.vectors.strips(stage.size) * plan.inputs * partitions(n).len();
            let [bins, scales] = precision.floats(plan.vectors.lanes).map(|floats| {
                let own = length..length + strips * floats;
                length = own.end.next_multiple_of(CACHE_LINE);
                own
            });
            spans.push(Span {
                partitions: partitions(n),
                bins,
                scales,
            });
        }
        Self { spans, length }
    }

    /// Of the partitions that all yaws share, and of those that each has of its own.
    fn both(plan: &Plan, precision: Precision, moving: usize) -> [Self; 2] {
        let own = |n: usize| plan.stages[n].partitions_within(moving);
        [
            Self::new(plan, precision, |n| own(n)..plan.stages[n].partitions),
            Self::new(plan, precision, |n| 0..own(n)),
        ]
    }
}

pub struct Filters {
    pub precision: Precision,
    plan: Plan,
    ffts: Vec<Fft>,
    fixed: Layout,
    moving: Layout,
    /// The fixed partitions, and then a row of moving ones for each yaw.
    memory: Floats,
}

impl Filters {
    /// The memory for so many yaws, each with at least `moving` taps of its own.
    pub fn bytes_for(plan: &Plan, rows: usize, moving: usize, precision: Precision) -> u64 {
        let [fixed, moving] = Layout::both(plan, precision, moving).map(|own| own.length as u64);
        4 * (fixed + moving * rows as u64)
    }

    /// Silent ones. A row must be stored before it is played.
    pub fn new(plan: &Plan, rows: usize, moving: usize, precision: Precision) -> Result<Self> {
        let bytes = Self::bytes_for(plan, rows, moving, precision);
        let [fixed, moving] = Layout::both(plan, precision, moving);
        Ok(Self {
            memory: Floats::reserve(bytes as usize / 4).map_err(|why| {
                Error::input(format!("there is no memory for the filters: {why}"))
            })?,
            ffts: plan.stages.iter().map(|own| Fft::new(own.size)).collect(),
            plan: plan.clone(),
            precision,
            fixed,
            moving,
        })
    }

    pub fn bytes(&self) -> usize {
        4 * self.memory.len()
    }

    /// The taps that each yaw has of its own.
    pub fn moving_taps(&self) -> usize {
        let stages = self.plan.stages.iter().zip(&self.moving.spans);
        stages
            .map(|(stage, span)| stage.hop * span.partitions.len())
            .sum()
    }

    /// Sets the first [`Self::moving_taps`] of one yaw, from two ears for each input.
    pub fn store(&mut self, row: usize, responses: &Responses) {
        self.fill(self.start(row), &self.moving.clone(), responses);
    }

    /// Sets the remaining taps, for every yaw.
    pub fn store_fixed(&mut self, responses: &Responses) {
        self.fill(0, &self.fixed.clone(), responses);
    }

    fn start(&self, row: usize) -> usize {
        self.fixed.length + row * self.moving.length
    }

    fn fill(&mut self, start: usize, layout: &Layout, responses: &Responses) {
        let (vectors, precision) = (self.plan.vectors, self.precision);
        let (row, [floats, _]) = (&mut self.memory[start..], precision.floats(vectors.lanes));

        for ((stage, span), fft) in self
            .plan
            .stages
            .iter()
            .zip(&layout.spans)
            .zip(&mut self.ffts)
        {
            let stride = span.partitions.len() * self.plan.inputs * 2;
            let (bins, scales) = row[span.bins.start..span.scales.end]
                .split_at_mut(span.scales.start - span.bins.start);
            let pieces = span.partitions.clone().flat_map(|partition| {
                let first = stage.offset + partition * stage.hop;
                responses
                    .all()
                    .map(move |own| &own[first.min(own.len())..(first + stage.hop).min(own.len())])
            });
            for (first, piece) in pieces.enumerate() {
                let spectrum = fft.forward(piece);
                vectors.arch.dispatch(
                    #[inline(always)]
                    || {
                        for (strip, n) in spectrum
                            .chunks(vectors.lanes)
                            .zip((first..).step_by(stride))
                        {
                            let scale = precision.store(
                                strip,
                                0.5 / stage.size as f32,
                                &mut bins[n * floats..][..floats],
                            );
                            scales.get_mut(n).into_iter().for_each(|own| *own = scale);
                        }
                    },
                );
            }
        }
    }

    /// One stage's moving and fixed partitions.
    pub(super) fn parts(&self, stage: usize, row: usize) -> [Part<'_>; 2] {
        [(self.start(row), &self.moving), (0, &self.fixed)].map(|(start, layout)| {
            let (row, span) = (&self.memory[start..], &layout.spans[stage]);
            Part {
                bins: &row[span.bins.clone()],
                scales: &row[span.scales.clone()],
            }
        })
    }
}
