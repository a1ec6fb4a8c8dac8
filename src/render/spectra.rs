//! The spectra of one stage of the convolution: those of the inputs' recent hops, and their
//! filtered sums for the two ears.
//!
//! Two real signals a and b share one complex transform Z of a + jb, both ways:
//!
//! ```text
//! 2 A[k] = Z[k] + Z*[N − k]        2 j B[k] = Z[k] − Z*[N − k]
//! ```
//!
//! The stored filters make up for that factor 2, and for the factor N of the inverse transform.
//! [`super::multiply_add`] explains the strips in which spectra are stored.

use std::ops::Range;
use std::sync::Arc;

use bytemuck::{cast_slice, cast_slice_mut};
use pulp::{Simd, WithSimd};
use rustfft::num_complex::Complex32;
use rustfft::{Fft, FftPlanner};

use super::filters::{FilterChoice, Filters};
use super::memory::Floats;
use super::multiply_add::{Products, Vectors};
use super::plan::{PartitionPlan, Stage};

pub struct Spectra {
    stage_index: usize,
    stage: Stage,
    inputs: usize,
    vectors: Vectors,
    forward: Arc<dyn Fft<f32>>,
    inverse: Arc<dyn Fft<f32>>,
    /// The N points of a transform, followed by a copy of the first, which serves as Z\[N\].
    points: Vec<Complex32>,
    scratch: Vec<Complex32>,
    /// The inputs' spectra, indexed by strip, slot and input. The slots are a ring buffer of hops.
    /// The sums follow, indexed by strip and ear.
    memory: Floats,
    /// The index in `memory` at which the sums begin.
    sums_start: usize,
    /// The slot of the latest hop.
    newest_slot: usize,
}

impl Spectra {
    pub fn new(plan: &PartitionPlan, stage_index: usize) -> Self {
        let stage = plan.stages[stage_index];
        let mut planner = FftPlanner::new();
        let forward = planner.plan_fft_forward(stage.size);
        let inverse = planner.plan_fft_inverse(stage.size);
        let scratch_length = forward
            .get_inplace_scratch_len()
            .max(inverse.get_inplace_scratch_len());
        let floats_per_spectrum = 2 * plan.vectors.lanes * plan.vectors.strips(stage.size);
        let sums_start = floats_per_spectrum * stage.partitions * plan.inputs;
        Self {
            points: vec![Complex32::ONE; stage.size + 1],
            scratch: vec![Complex32::ONE; scratch_length],
            memory: Floats::touched(sums_start + 2 * floats_per_spectrum),
            inputs: plan.inputs,
            vectors: plan.vectors,
            newest_slot: 0,
            stage_index,
            stage,
            forward,
            inverse,
            sums_start,
        }
    }

    /// The number of strips in each spectrum.
    pub fn strips(&self) -> usize {
        self.vectors.strips(self.stage.size)
    }

    /// Gives the slot of the oldest hop to the next hop.
    pub fn advance(&mut self) {
        self.newest_slot = (self.newest_slot + self.stage.partitions - 1) % self.stage.partitions;
    }

    /// Sets the newest spectra of a pair of inputs. The `window` of samples comes in two pieces
    /// from a ring buffer, and is padded with zeros.
    pub fn transform(&mut self, pair: usize, window: [&mut [Complex32]; 2]) {
        let [first, second] = window;
        let (samples, padding) = self.points.split_at_mut(first.len() + second.len());
        samples[..first.len()].copy_from_slice(first);
        samples[first.len()..].copy_from_slice(second);
        padding.fill(Complex32::ZERO);
        self.forward
            .process_with_scratch(&mut self.points[..self.stage.size], &mut self.scratch);
        self.points[self.stage.size] = self.points[0];

        let floats_per_strip = 2 * self.vectors.lanes;
        let start = (self.newest_slot * self.inputs + 2 * pair) * floats_per_strip;
        self.vectors.arch.dispatch(SeparatePair {
            points: &self.points,
            past: &mut self.memory[start..self.sums_start],
            stride: self.stage.partitions * self.inputs * floats_per_strip,
            has_second: 2 * pair + 1 < self.inputs,
        });
    }

    /// Computes these strips of the sums, with the filters of the yaw in `row`.
    pub fn multiply(&mut self, filters: &Filters, row: usize, strips: Range<usize>) {
        let (past, sums) = self.memory.split_at_mut(self.sums_start);
        self.vectors.arch.dispatch(Products {
            newest: self.newest_slot * self.inputs,
            filters: filters.partitions(self.stage_index, row),
            precision: filters.precision,
            past,
            sums,
            strips,
        });
    }

    /// Computes all strips of the sums with the chosen filters, and returns their [`Self::signal`].
    pub fn filtered(&mut self, filters: &[Filters], choice: FilterChoice) -> &[Complex32] {
        self.multiply(&filters[choice.position], choice.row, 0..self.strips());
        self.signal()
    }

    /// Transforms the sums back to samples. The left ear is the real part, and the right ear the
    /// imaginary part. The last sample belongs to the end of the input window.
    pub fn signal(&mut self) -> &[Complex32] {
        self.vectors.arch.dispatch(JoinEars {
            sums: &self.memory[self.sums_start..],
            points: &mut self.points,
        });
        let points = &mut self.points[..self.stage.size];
        self.inverse.process_with_scratch(points, &mut self.scratch);
        points
    }
}

/// The bytes of a `Complex32`. The compiler moves bins with vector instructions when it sees each as
/// one 64-bit word, and one float at a time when it sees two floats.
type PackedBin = [u8; 8];

/// The real parts and the imaginary parts of one strip of `bins`.
#[inline(always)]
fn split_parts<'a, S: Simd>(simd: S, bins: impl Iterator<Item = &'a PackedBin>) -> [S::f32s; 2] {
    let mut parts = [simd.splat_f32s(0.0); 2];
    let (re, im) = cast_slice_mut::<_, u32>(&mut parts).split_at_mut(S::F32_LANES);
    for ((re, im), bin) in re.iter_mut().zip(im).zip(bins) {
        let word = u64::from_le_bytes(*bin);
        *re = u32::from_le(word as u32);
        *im = u32::from_le((word >> 32) as u32);
    }
    parts
}

/// Overwrites one strip of `bins` with these real parts and imaginary parts.
#[inline(always)]
fn join_parts<'a, S: Simd>(parts: [S::f32s; 2], bins: impl Iterator<Item = &'a mut PackedBin>) {
    let (re, im) = cast_slice::<_, u32>(&parts).split_at(S::F32_LANES);
    for ((re, im), bin) in re.iter().zip(im).zip(bins) {
        let word = u64::from(re.to_le()) | u64::from(im.to_le()) << 32;
        *bin = word.to_le_bytes();
    }
}

/// Separates Z into the strips of A, and into those of B if the pair has a second input.
struct SeparatePair<'a> {
    points: &'a [Complex32],
    past: &'a mut [f32],
    /// The floats from one strip of a spectrum to its next strip in `past`.
    stride: usize,
    has_second: bool,
}

impl WithSimd for SeparatePair<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let lanes = S::F32_LANES;
        let bins: &[PackedBin] = cast_slice(self.points);
        let mirrored = bins.chunks_exact(lanes).zip(bins.rchunks_exact(lanes));
        for (strip, (low, high)) in self.past.chunks_mut(self.stride).zip(mirrored) {
            let [re, im] = split_parts(simd, low.iter());
            let [mirror_re, mirror_im] = split_parts(simd, high.iter().rev());
            let (strip, _) = S::as_mut_simd_f32s(strip);
            strip[..2]
                .copy_from_slice(&[simd.add_f32s(re, mirror_re), simd.sub_f32s(im, mirror_im)]);
            if self.has_second {
                strip[2..4]
                    .copy_from_slice(&[simd.add_f32s(im, mirror_im), simd.sub_f32s(mirror_re, re)]);
            }
        }
    }
}

/// Joins the strips of the two ears into one spectrum Z.
struct JoinEars<'a> {
    sums: &'a [f32],
    points: &'a mut [Complex32],
}

impl WithSimd for JoinEars<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let lanes = S::F32_LANES;
        let half = self.points.len() / 2;
        let (lower, upper) = cast_slice_mut::<_, PackedBin>(self.points).split_at_mut(half);
        let mirrored = lower
            .chunks_exact_mut(lanes)
            .zip(upper.rchunks_exact_mut(lanes));
        let strips = S::as_simd_f32s(self.sums).0.as_chunks::<4>().0;
        for (strip, (low, high)) in strips.iter().zip(mirrored) {
            let [left_re, left_im, right_re, right_im] = *strip;
            let re = simd.sub_f32s(left_re, right_im);
            let im = simd.add_f32s(left_im, right_re);
            join_parts::<S>([re, im], low.iter_mut());
            let mirror_re = simd.add_f32s(left_re, right_im);
            let mirror_im = simd.sub_f32s(right_re, left_im);
            join_parts::<S>([mirror_re, mirror_im], high.iter_mut().rev());
        }
        // The last strip holds only the bin at half the sample rate, which is real for each ear.
        let last = &self.sums[self.sums.len() - 4 * lanes..];
        self.points[half] = Complex32::new(last[0], last[2 * lanes]);
    }
}
