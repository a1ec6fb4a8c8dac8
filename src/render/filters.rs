//! The responses of one listening position, cut up and transformed as a [`Plan`] says.

use std::ops::Range;

use memmap2::MmapMut;
use realfft::num_complex::Complex32;

use super::plan::Plan;
use super::spectra::Parts;
use crate::analysis::responses::Responses;
use crate::dsp::fft::Fft;
use crate::error::{Error, Result};
use crate::files;

/// In bytes, for one position.
const LARGEST: usize = 1 << 36;

/// Smaller values become zero, lest their products be subnormal and slow.
const NEGLIGIBLE: f32 = 1e-18;

/// Where some partitions of one stage lie within a row, in floats.
#[derive(Clone)]
struct Span {
    partitions: Range<usize>,
    floats: Range<usize>,
}

pub struct Filters {
    plan: Plan,
    ffts: Vec<Fft>,
    /// Per stage.
    moving: Vec<Span>,
    fixed: Vec<Span>,
    /// The partitions that all yaws share, and then a row for each yaw.
    memory: MmapMut,
}

fn spans(plan: &Plan, partitions: impl Fn(usize) -> Range<usize>) -> Vec<Span> {
    let mut end = 0;
    let span = |(n, stage)| {
        let (start, partitions) = (end, partitions(n));
        end += 4 * plan.vectors.lanes * plan.vectors.strips(stage) * plan.inputs * partitions.len();
        Span {
            partitions,
            floats: start..end,
        }
    };
    plan.stages.iter().enumerate().map(span).collect()
}

fn length(spans: &[Span]) -> usize {
    spans.last().map_or(0, |span| span.floats.end)
}

impl Filters {
    /// Silent ones for so many yaws, each with at least `moving` taps of its own.
    pub fn new(plan: &Plan, rows: usize, moving: usize) -> Result<Self> {
        let own = |n: usize| plan.stages[n].partitions_within(moving);
        let moving = spans(plan, |n| 0..own(n));
        let fixed = spans(plan, |n| own(n)..plan.stages[n].partitions);
        let floats = length(&moving).saturating_mul(rows);
        Ok(Self {
            memory: reserve(floats.saturating_add(length(&fixed)).saturating_mul(4))?,
            ffts: plan.stages.iter().map(|own| Fft::new(own.size)).collect(),
            plan: plan.clone(),
            moving,
            fixed,
        })
    }

    pub fn bytes(&self) -> usize {
        self.memory.len()
    }

    /// The taps that each yaw has of its own.
    pub fn moving_taps(&self) -> usize {
        let stages = self.plan.stages.iter().zip(&self.moving);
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
        length(&self.fixed) + row * length(&self.moving)
    }

    fn fill(&mut self, start: usize, spans: &[Span], responses: &Responses) {
        let Plan {
            inputs, vectors, ..
        } = self.plan;
        let row = &mut bytemuck::cast_slice_mut::<u8, f32>(&mut self.memory)[start..];
        let strip = 2 * vectors.lanes;
        let flush = |x: f32| if x.abs() < NEGLIGIBLE { 0.0 } else { x };

        for ((stage, span), fft) in self.plan.stages.iter().zip(spans).zip(&mut self.ffts) {
            let stride = span.partitions.len() * inputs * 2 * strip;
            let (mut at, scale) = (span.floats.start, 1.0 / stage.size as f32);
            for partition in span.partitions.clone() {
                for response in responses.iter().flatten() {
                    let rest = response.get(stage.offset + partition * stage.hop..);
                    let rest = rest.unwrap_or_default();
                    let spectrum = fft.forward(&rest[..rest.len().min(stage.hop)]);
                    for bin in spectrum.iter_mut() {
                        *bin = Complex32::new(flush(bin.re * scale), flush(bin.im * scale));
                    }
                    vectors.scatter(spectrum, &mut row[at..], stride);
                    at += strip;
                }
            }
        }
    }

    pub(super) fn parts(&self, stage: usize, row: usize) -> Parts<'_> {
        let all = bytemuck::cast_slice::<u8, f32>(&self.memory);
        Parts {
            moving: &all[self.start(row)..][self.moving[stage].floats.clone()],
            fixed: &all[self.fixed[stage].floats.clone()],
        }
    }
}

/// Zeros in large pages, which are quicker to fill and to read through.
fn reserve(bytes: usize) -> Result<MmapMut> {
    let room = files::free_memory().map_or(LARGEST, |free| LARGEST.min(free as usize));
    let refuse = |why: String| {
        Error::input(format!(
            "the filters need {} of memory, {why}",
            files::size(bytes as u64)
        ))
        .help("give --mixing-time, or fewer --speakers or positions")
    };
    if bytes > room {
        return Err(refuse(format!(
            "and {} can be had",
            files::size(room as u64)
        )));
    }
    let memory = MmapMut::map_anon(bytes).map_err(|why| refuse(format!("and {why}")))?;
    #[cfg(target_os = "linux")]
    let _ = memory.advise(memmap2::Advice::HugePage);
    Ok(memory)
}
