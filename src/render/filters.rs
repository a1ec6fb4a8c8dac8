//! The responses of one listening position, partitioned and transformed as a [`PartitionPlan`] says.
//!
//! The early partitions are *moving*: they depend on the yaw, so each yaw has a row of them. The
//! later partitions are *fixed*: they are stored once, and all yaws share them.

use std::ops::Range;

use super::memory::Floats;
use super::multiply_add::{Partitions, Precision};
use super::plan::{PartitionPlan, Stage};
use crate::dsp::Responses;
use crate::dsp::fft::Fft;
use crate::error::{Error, Result};

/// Spectra start on a cache line, because a vector that straddles two lines is slow to load.
const CACHE_LINE_FLOATS: usize = 16;

/// Selects the filters of one yaw at one listening position.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct FilterChoice {
    /// The index of the listening position.
    pub position: usize,
    /// The index of the yaw in that position's grid.
    pub row: usize,
}

/// Where some partitions of one stage lie within a row. `bins` and `scales` count floats.
#[derive(Clone)]
struct StageSpan {
    partitions: Range<usize>,
    bins: Range<usize>,
    scales: Range<usize>,
}

/// How a row of partitions lies in memory.
#[derive(Clone)]
struct RowLayout {
    /// One span for each stage.
    spans: Vec<StageSpan>,
    /// The length of the row in floats.
    length: usize,
}

impl RowLayout {
    /// The layout of the partitions that begin within the first `moving_taps`.
    fn moving(plan: &PartitionPlan, precision: Precision, moving_taps: usize) -> Self {
        Self::new(plan, precision, |stage| {
            0..stage.partitions_within(moving_taps)
        })
    }

    /// The layout of the partitions that begin after the first `moving_taps`.
    fn fixed(plan: &PartitionPlan, precision: Precision, moving_taps: usize) -> Self {
        Self::new(plan, precision, |stage| {
            stage.partitions_within(moving_taps)..stage.partitions
        })
    }

    fn new(
        plan: &PartitionPlan,
        precision: Precision,
        partitions_of: impl Fn(&Stage) -> Range<usize>,
    ) -> Self {
        let mut layout = Self {
            spans: Vec::new(),
            length: 0,
        };
        for stage in &plan.stages {
            let partitions = partitions_of(stage);
            let strips = 2 * plan.vectors.strips(stage.size) * plan.inputs * partitions.len();
            let bins = layout.append(strips * precision.bin_floats(plan.vectors.lanes));
            let scales = layout.append(strips * precision.scale_floats());
            layout.spans.push(StageSpan {
                partitions,
                bins,
                scales,
            });
        }
        layout
    }

    /// Makes room for `floats` at the end of the row, and returns where they lie.
    fn append(&mut self, floats: usize) -> Range<usize> {
        let range = self.length..self.length + floats;
        self.length = range.end.next_multiple_of(CACHE_LINE_FLOATS);
        range
    }
}

/// The spectra of the responses for every yaw of one listening position.
pub struct Filters {
    pub precision: Precision,
    plan: PartitionPlan,
    /// One transform for each stage.
    ffts: Vec<Fft>,
    fixed: RowLayout,
    moving: RowLayout,
    /// The fixed partitions, and then a row of moving partitions for each yaw.
    memory: Floats,
}

impl Filters {
    /// The memory that `rows` yaws need, if at least the first `moving_taps` depend on the yaw.
    pub fn bytes_for(
        plan: &PartitionPlan,
        rows: usize,
        moving_taps: usize,
        precision: Precision,
    ) -> u64 {
        let fixed = RowLayout::fixed(plan, precision, moving_taps).length as u64;
        let moving = RowLayout::moving(plan, precision, moving_taps).length as u64;
        size_of::<f32>() as u64 * (fixed + moving * rows as u64)
    }

    /// Silent filters for `rows` yaws. A row must be stored before it is played.
    pub fn new(
        plan: &PartitionPlan,
        rows: usize,
        moving_taps: usize,
        precision: Precision,
    ) -> Result<Self> {
        let bytes = Self::bytes_for(plan, rows, moving_taps, precision);
        let memory = Floats::reserve(bytes as usize / size_of::<f32>())
            .map_err(|why| Error::input(format!("there is no memory for the filters: {why}")))?;
        Ok(Self {
            memory,
            ffts: plan
                .stages
                .iter()
                .map(|stage| Fft::new(stage.size))
                .collect(),
            plan: plan.clone(),
            precision,
            fixed: RowLayout::fixed(plan, precision, moving_taps),
            moving: RowLayout::moving(plan, precision, moving_taps),
        })
    }

    /// The memory that these filters take.
    pub fn bytes(&self) -> usize {
        size_of::<f32>() * self.memory.len()
    }

    /// The number of taps that are stored separately for each yaw.
    pub fn moving_taps(&self) -> usize {
        let stages = self.plan.stages.iter().zip(&self.moving.spans);
        stages
            .map(|(stage, span)| stage.hop * span.partitions.len())
            .sum()
    }

    /// Sets the first [`Self::moving_taps`] of one yaw. `responses` has two ears for each input.
    pub fn store(&mut self, row: usize, responses: &Responses) {
        self.fill(self.row_start(row), &self.moving.clone(), responses);
    }

    /// Sets the remaining taps, which all yaws share.
    pub fn store_fixed(&mut self, responses: &Responses) {
        self.fill(0, &self.fixed.clone(), responses);
    }

    fn row_start(&self, row: usize) -> usize {
        self.fixed.length + row * self.moving.length
    }

    /// Transforms the partitions that `layout` names, and stores them from the float `start` on.
    fn fill(&mut self, start: usize, layout: &RowLayout, responses: &Responses) {
        let vectors = self.plan.vectors;
        let precision = self.precision;
        let strip_floats = precision.bin_floats(vectors.lanes);
        let row = &mut self.memory[start..];

        let stages = self.plan.stages.iter().zip(&layout.spans);
        for ((stage, span), fft) in stages.zip(&mut self.ffts) {
            let terms_per_strip = span.partitions.len() * self.plan.inputs * 2;
            // This undoes the factors that the transforms in `Spectra` leave in the signal.
            let factor = 0.5 / stage.size as f32;
            let (bins, scales) = row[span.bins.start..span.scales.end]
                .split_at_mut(span.scales.start - span.bins.start);
            let terms = span.partitions.clone().flat_map(|partition| {
                responses
                    .all()
                    .map(move |response| partition_taps(response, stage, partition))
            });
            for (term, taps) in terms.enumerate() {
                let spectrum = fft.forward(taps);
                vectors.arch.dispatch(
                    #[inline(always)]
                    || {
                        let indices = (term..).step_by(terms_per_strip);
                        for (strip, n) in spectrum.chunks(vectors.lanes).zip(indices) {
                            let stored = &mut bins[n * strip_floats..][..strip_floats];
                            let scale = precision.store(strip, factor, stored);
                            if let Some(stored_scale) = scales.get_mut(n) {
                                *stored_scale = scale;
                            }
                        }
                    },
                );
            }
        }
    }

    /// One stage's moving partitions for the yaw in `row`, followed by its fixed partitions.
    pub(super) fn partitions(&self, stage: usize, row: usize) -> [Partitions<'_>; 2] {
        let stored_at = |start: usize, layout: &RowLayout| {
            let memory = &self.memory[start..];
            let span = &layout.spans[stage];
            Partitions {
                bins: &memory[span.bins.clone()],
                scales: &memory[span.scales.clone()],
            }
        };
        [
            stored_at(self.row_start(row), &self.moving),
            stored_at(0, &self.fixed),
        ]
    }
}

/// The taps of `response` that lie in one partition of a stage. There may be few or none.
fn partition_taps<'a>(response: &'a [f32], stage: &Stage, partition: usize) -> &'a [f32] {
    let start = stage.offset + partition * stage.hop;
    let end = start + stage.hop;
    &response[start.min(response.len())..end.min(response.len())]
}
