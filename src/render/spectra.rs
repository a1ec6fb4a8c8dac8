//! One stage's spectra: those of the inputs' past, and their sums for the two ears.
//!
//! Two real signals a and b share one complex transform Z of a + jb, both ways:
//!
//! ```text
//! 2 A[k] = Z[k] + Z*[N − k]        2 j B[k] = Z[k] − Z*[N − k]
//! ```
//!
//! The filters carry that factor 2, and the N of the way back.

use std::ops::Range;
use std::sync::Arc;

use pulp::{Simd, WithSimd};
use rustfft::num_complex::Complex32;
use rustfft::{Fft, FftPlanner};

use super::filters::Filters;
use super::memory::Floats;
use super::multiply_add::{Products, Vectors};
use super::plan::{Plan, Stage};

pub struct Spectra {
    index: usize,
    stage: Stage,
    inputs: usize,
    vectors: Vectors,
    ffts: [Arc<dyn Fft<f32>>; 2],
    /// A transform's points, and the first of them again.
    points: Vec<Complex32>,
    scratch: Vec<Complex32>,
    /// By strip, slot and input, where the slots are a ring. The sums follow, by strip and ear.
    memory: Floats,
    sums: usize,
    newest: usize,
}

impl Spectra {
    pub fn new(plan: &Plan, index: usize) -> Self {
        let (stage, mut planner) = (plan.stages[index], FftPlanner::new());
        let ffts = [
            planner.plan_fft_forward(stage.size),
            planner.plan_fft_inverse(stage.size),
        ];
        let scratch = ffts.each_ref().map(|own| own.get_inplace_scratch_len());
        let floats = 2 * plan.vectors.lanes * plan.vectors.strips(stage.size);
        let sums = floats * stage.partitions * plan.inputs;
        Self {
            points: vec![Complex32::ONE; stage.size + 1],
            scratch: vec![Complex32::ONE; scratch[0].max(scratch[1])],
            memory: Floats::touched(sums + 2 * floats),
            inputs: plan.inputs,
            vectors: plan.vectors,
            newest: 0,
            index,
            stage,
            ffts,
            sums,
        }
    }

    pub fn strips(&self) -> usize {
        self.vectors.strips(self.stage.size)
    }

    /// Makes room for the next hop.
    pub fn advance(&mut self) {
        self.newest = (self.newest + self.stage.partitions - 1) % self.stage.partitions;
    }

    /// Sets the newest spectra of a pair of inputs, from a window in two pieces that zeros fill up.
    pub fn transform(&mut self, pair: usize, [first, second]: [&mut [Complex32]; 2]) {
        let (window, padding) = self.points.split_at_mut(first.len() + second.len());
        window[..first.len()].copy_from_slice(first);
        window[first.len()..].copy_from_slice(second);
        padding.fill(Complex32::ZERO);
        self.ffts[0].process_with_scratch(&mut self.points[..self.stage.size], &mut self.scratch);
        self.points[self.stage.size] = self.points[0];

        let term = 2 * self.vectors.lanes;
        self.vectors.arch.dispatch(Part {
            points: &self.points,
            past: &mut self.memory[(self.newest * self.inputs + 2 * pair) * term..self.sums],
            stride: self.stage.partitions * self.inputs * term,
            both: 2 * pair + 1 < self.inputs,
        });
    }

    /// Sets these strips of the sums, for one yaw.
    pub fn multiply(&mut self, filters: &Filters, row: usize, strips: Range<usize>) {
        let (past, sums) = self.memory.split_at_mut(self.sums);
        self.vectors.arch.dispatch(Products {
            newest: self.newest * self.inputs,
            parts: filters.parts(self.index, row),
            precision: filters.precision,
            past,
            sums,
            strips,
        });
    }

    /// The sums in time, with the left ear as the real part. The end answers that of the window.
    pub fn signal(&mut self) -> &[Complex32] {
        self.vectors.arch.dispatch(Join {
            sums: &self.memory[self.sums..],
            points: &mut self.points,
        });
        let points = &mut self.points[..self.stage.size];
        self.ffts[1].process_with_scratch(points, &mut self.scratch);
        points
    }
}

/// From Z to strips of A, and of B if there are both.
struct Part<'a> {
    points: &'a [Complex32],
    past: &'a mut [f32],
    stride: usize,
    both: bool,
}

impl WithSimd for Part<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let lanes = S::F32_LANES;
        let mirrored = self
            .points
            .chunks_exact(lanes)
            .zip(self.points.rchunks_exact(lanes));
        for (strip, (low, high)) in self.past.chunks_mut(self.stride).zip(mirrored) {
            let mut parts = [simd.splat_f32s(0.0); 4];
            let floats: &mut [f32] = bytemuck::cast_slice_mut(&mut parts);
            for n in 0..lanes {
                (floats[n], floats[lanes + n]) = (low[n].re, low[n].im);
                (floats[2 * lanes + n], floats[3 * lanes + n]) =
                    (high[lanes - 1 - n].re, high[lanes - 1 - n].im);
            }
            let ([re, im, mirror_re, mirror_im], strip) = (parts, S::as_mut_simd_f32s(strip).0);
            strip[..2]
                .copy_from_slice(&[simd.add_f32s(re, mirror_re), simd.sub_f32s(im, mirror_im)]);
            if self.both {
                strip[2..4]
                    .copy_from_slice(&[simd.add_f32s(im, mirror_im), simd.sub_f32s(mirror_re, re)]);
            }
        }
    }
}

/// From strips of the two ears to Z.
struct Join<'a> {
    sums: &'a [f32],
    points: &'a mut [Complex32],
}

impl WithSimd for Join<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let lanes = S::F32_LANES;
        let (lower, upper) = self.points.split_at_mut(self.points.len() / 2);
        let mirrored = lower
            .chunks_exact_mut(lanes)
            .zip(upper.rchunks_exact_mut(lanes));
        for (strip, (low, high)) in self.sums.chunks_exact(4 * lanes).zip(mirrored) {
            for n in 0..lanes {
                let [a, b, c, d] = [0, 1, 2, 3].map(|part| strip[part * lanes + n]);
                low[n] = Complex32::new(a - d, b + c);
                high[lanes - 1 - n] = Complex32::new(a + d, c - b);
            }
        }
        let last = &self.sums[self.sums.len() - 4 * lanes..];
        upper[0] = Complex32::new(last[0], last[2 * lanes]);
    }
}
