//! Overlap-save convolution from several inputs to two ears, for filters that never change and a
//! sound that is known ahead. Delay does not matter then, so the whole response is one partition, in
//! a transform several times as long. That needs the least work for each sample.
//!
//! Two inputs a and b share one complex transform. With their responses g and h to one ear,
//!
//! ```text
//! a ∗ g + b ∗ h = Re((a + jb) ∗ (g − jh))
//! ```
//!
//! so the two spectra never have to be separated. This convolver is not for an audio thread.

use std::sync::Arc;

use bytemuck::{cast_slice, cast_slice_mut};
use pulp::{Arch, Simd, WithSimd};
use rayon::prelude::*;
use rustfft::num_complex::Complex32;
use rustfft::{Fft, FftPlanner};

use super::convolver::usable_or_zero;
use super::memory::Floats;
use super::multiply_add::flush_to_zero;
use crate::dsp::Responses;
use crate::error::{Error, Result};

const EARS: usize = 2;

/// A shorter transform would be hardly quicker for each point, and too little work to hand to a core.
const SMALLEST_SIZE: usize = 1 << 16;

/// A longer transform no longer fits the processor's caches, so it is used only where it must be.
const LARGEST_CACHED_SIZE: usize = 1 << 18;

/// The spectra of all responses. Any number of [`ThroughputConvolver`]s can share them.
pub struct ThroughputFilters {
    taps: usize,
    forward: Arc<dyn Fft<f32>>,
    inverse: Arc<dyn Fft<f32>>,
    /// The transforms of g − jh, indexed by pair of inputs, ear and bin.
    spectra: Floats,
}

impl ThroughputFilters {
    /// `responses` has two ears for each input, and at least one tap.
    pub fn new(responses: &Responses) -> Result<Self> {
        let taps = responses.length();
        let size = transform_size(taps);
        let (forward, inverse) = rayon::join(
            || FftPlanner::new().plan_fft_forward(size),
            || FftPlanner::new().plan_fft_inverse(size),
        );
        let mut spectra = reserve_points(responses.speakers().div_ceil(2) * EARS * size)?;
        let scratch = || vec![Complex32::ZERO; forward.get_inplace_scratch_len()];
        cast_slice_mut(&mut spectra)
            .par_chunks_mut(size)
            .enumerate()
            .with_min_len(EARS)
            .for_each_init(scratch, |scratch, (index, spectrum)| {
                pack_responses(responses, index / EARS, index % EARS, spectrum);
                forward.process_with_scratch(spectrum, scratch);
                // This is the factor that the inverse transform lacks.
                let factor = 1.0 / size as f32;
                for part in cast_slice_mut::<_, f32>(spectrum) {
                    *part = flush_to_zero(*part * factor);
                }
            });
        Ok(Self {
            taps,
            forward,
            inverse,
            spectra,
        })
    }

    /// The memory that the filters for this many `inputs` need.
    pub fn bytes_for(inputs: usize, taps: usize) -> u64 {
        let points = inputs.div_ceil(2) * EARS * transform_size(taps);
        (points * size_of::<Complex32>()) as u64
    }

    /// The number of earlier frames on which a frame of output depends.
    pub fn history(&self) -> usize {
        self.taps - 1
    }

    /// The most frames of output that one transform yields.
    pub fn hop(&self) -> usize {
        self.size() - self.history()
    }

    /// The memory that each convolver needs for its work.
    pub fn work_bytes(&self) -> usize {
        self.work_points() * size_of::<Complex32>()
    }

    /// A convolver holds a window of input, a sum for each ear, and the transforms' scratch space.
    fn work_points(&self) -> usize {
        let forward_scratch = self.forward.get_inplace_scratch_len();
        let scratch = forward_scratch.max(self.inverse.get_inplace_scratch_len());
        (1 + EARS) * self.size() + scratch
    }

    fn size(&self) -> usize {
        self.forward.len()
    }
}

/// At least half of each transform is new output, and three quarters where the caches allow.
fn transform_size(taps: usize) -> usize {
    let preferred = (4 * taps).clamp(SMALLEST_SIZE, LARGEST_CACHED_SIZE);
    preferred.max(2 * taps).next_power_of_two()
}

fn reserve_points(count: usize) -> Result<Floats> {
    Floats::reserve(2 * count)
        .map_err(|why| Error::input(format!("there is no memory for the filters: {why}")))
}

/// Puts g − jh at the start of the silent `points`. The last input may lack a partner.
fn pack_responses(responses: &Responses, pair: usize, ear: usize, points: &mut [Complex32]) {
    for (point, tap) in points.iter_mut().zip(responses.get(2 * pair, ear)) {
        point.re = *tap;
    }
    if 2 * pair + 1 < responses.speakers() {
        for (point, tap) in points.iter_mut().zip(responses.get(2 * pair + 1, ear)) {
            point.im = -tap;
        }
    }
}

/// Convolves one window of input at a time. It keeps nothing from one window to the next, so the
/// windows of a sound can be shared among convolvers on several cores.
pub struct ThroughputConvolver<'a> {
    filters: &'a ThroughputFilters,
    work: Floats,
    arch: Arch,
}

impl<'a> ThroughputConvolver<'a> {
    pub fn new(filters: &'a ThroughputFilters) -> Result<Self> {
        Ok(Self {
            filters,
            work: reserve_points(filters.work_points())?,
            arch: Arch::new(),
        })
    }

    /// Each of the `inputs` has the filters' history, followed by at most a hop of new frames. The
    /// `ears` become the output for the new frames.
    pub fn process(&mut self, inputs: &[&[f32]], ears: &mut [Vec<f32>]) {
        let filters = self.filters;
        let size = filters.size();
        let (window, rest) = cast_slice_mut(&mut self.work).split_at_mut(size);
        let (sums, scratch) = rest.split_at_mut(EARS * size);

        sums.fill(Complex32::ZERO);
        let spectra = cast_slice(&filters.spectra).chunks(EARS * size);
        for (pair, spectra) in inputs.chunks(2).zip(spectra) {
            // A panned sound leaves most feeds silent.
            if pair.iter().all(|input| input.iter().all(|x| *x == 0.0)) {
                continue;
            }
            self.arch.dispatch(PackInputs { pair, window });
            filters.forward.process_with_scratch(window, scratch);
            self.arch.dispatch(AddProducts {
                window,
                spectra,
                sums,
            });
        }

        for (ear, sum) in ears.iter_mut().zip(sums.chunks_mut(size)) {
            filters.inverse.process_with_scratch(sum, scratch);
            let valid = &sum[filters.history()..inputs[0].len()];
            ear.clear();
            ear.extend(valid.iter().map(|point| point.re));
        }
    }
}

/// Makes the `window` a + jb, padded with zeros.
struct PackInputs<'a> {
    pair: &'a [&'a [f32]],
    window: &'a mut [Complex32],
}

impl WithSimd for PackInputs<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        // An input without a partner is paired with itself, and the second response is silent.
        let first = self.pair[0];
        let second = self.pair[self.pair.len() - 1];
        let (points, padding) = self.window.split_at_mut(first.len());
        for ((point, a), b) in points.iter_mut().zip(first).zip(second) {
            *point = Complex32::new(usable_or_zero(*a), usable_or_zero(*b));
        }
        padding.fill(Complex32::ZERO);
    }
}

/// Adds the transformed `window` times each ear's filter in `spectra` to that ear's sum.
struct AddProducts<'a> {
    window: &'a [Complex32],
    spectra: &'a [Complex32],
    sums: &'a mut [Complex32],
}

impl WithSimd for AddProducts<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        // The size is a power of two, so no bin is left over.
        let (window, _) = S::as_simd_c32s(self.window);
        let (spectra, _) = S::as_simd_c32s(self.spectra);
        let (sums, _) = S::as_mut_simd_c32s(self.sums);
        let (left_filter, right_filter) = spectra.split_at(window.len());
        let (left_sum, right_sum) = sums.split_at_mut(window.len());
        let left = left_sum.iter_mut().zip(left_filter);
        let right = right_sum.iter_mut().zip(right_filter);
        for (x, ((left, to_left), (right, to_right))) in window.iter().zip(left.zip(right)) {
            *left = simd.mul_add_e_c32s(*x, *to_left, *left);
            *right = simd.mul_add_e_c32s(*x, *to_right, *right);
        }
    }
}
