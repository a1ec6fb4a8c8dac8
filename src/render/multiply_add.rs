//! The sum of products at the heart of the convolution, in the widest vectors that the CPU has:
//!
//! ```text
//! Y[ear] = Σ over partitions p and inputs i of  X[i, p hops ago] · H[i, p, ear]
//! ```
//!
//! Spectra are stored in strips. A strip is as many neighbouring bins as a vector holds: first
//! their real parts, then their imaginary parts. All terms of one strip of Y follow each other in
//! memory, so the sums stay in registers and memory is read once, in order. Reading the memory
//! takes most of the time.

use std::ops::Range;

use bytemuck::{cast_slice, cast_slice_mut};
use pulp::{Arch, Simd, WithSimd};
use rustfft::num_complex::Complex32;

/// Smaller values become zero, because their products would be subnormal and slow.
const NEGLIGIBLE: f32 = 1e-18;

/// The vector instructions in use.
#[derive(Clone, Copy, Debug)]
pub struct Vectors {
    pub arch: Arch,
    /// The number of floats in one vector.
    pub lanes: usize,
}

impl Vectors {
    pub fn of(arch: Arch) -> Self {
        struct Lanes;
        impl WithSimd for Lanes {
            type Output = usize;
            fn with_simd<S: Simd>(self, _: S) -> usize {
                S::F32_LANES
            }
        }
        Self {
            arch,
            lanes: arch.dispatch(Lanes),
        }
    }

    /// The number of strips that hold the spectrum of `size` samples.
    pub fn strips(self, size: usize) -> usize {
        size / 2 / self.lanes + 1
    }
}

/// How filters are stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Precision {
    /// A bin is two 32-bit floats.
    Exact,
    /// A bin is two 16-bit integers, and each strip has a scale. The error is below −90 dB.
    Compact,
}

impl Precision {
    /// The number of floats that the bins of one strip take.
    pub(super) fn bin_floats(self, lanes: usize) -> usize {
        match self {
            Self::Exact => 2 * lanes,
            Self::Compact => lanes,
        }
    }

    /// The number of floats that the scale of one strip takes.
    pub(super) fn scale_floats(self) -> usize {
        match self {
            Self::Exact => 0,
            Self::Compact => 1,
        }
    }

    /// Stores `bins` times `factor` as one strip, and returns the strip's scale.
    #[inline(always)]
    pub(super) fn store(self, bins: &[Complex32], factor: f32, strip: &mut [f32]) -> f32 {
        match self {
            Self::Exact => store_exact(bins, factor, strip),
            Self::Compact => store_compact(bins, factor, strip),
        }
    }
}

#[inline(always)]
pub fn flush_to_zero(x: f32) -> f32 {
    if x.abs() < NEGLIGIBLE { 0.0 } else { x }
}

#[inline(always)]
fn store_exact(bins: &[Complex32], factor: f32, strip: &mut [f32]) -> f32 {
    let (re, im) = strip.split_at_mut(strip.len() / 2);
    for ((re, im), bin) in re.iter_mut().zip(im).zip(bins) {
        *re = flush_to_zero(bin.re * factor);
        *im = flush_to_zero(bin.im * factor);
    }
    1.0
}

/// Packs each bin into a 32-bit word, with the real part in the upper half.
///
/// [`load`] reads the whole word as the real part. So the upper half is chosen to make up for what
/// the lower half adds to it.
#[inline(always)]
fn store_compact(bins: &[Complex32], factor: f32, strip: &mut [f32]) -> f32 {
    /// The value of the lowest bit of a word's upper half.
    const UPPER_UNIT: f32 = 65536.0;
    /// The largest part becomes this integer, which leaves room for the correction.
    const LARGEST_INTEGER: f32 = 32766.0;
    /// Adding 1.5 · 2²³ to a float leaves the nearest integer in its lowest bits.
    const ROUNDING_OFFSET: f32 = 12_582_912.0;

    // Without their sign bits, floats have the same order as their bit patterns.
    let magnitudes = cast_slice::<_, u32>(bins)
        .iter()
        .map(|bits| bits & (u32::MAX >> 1));
    let largest = f32::from_bits(magnitudes.max().unwrap_or(0));
    let step = largest.max(NEGLIGIBLE) / LARGEST_INTEGER;
    let round = |x: f32| (x + ROUNDING_OFFSET).to_bits();
    for (word, bin) in cast_slice_mut::<_, u32>(strip).iter_mut().zip(bins) {
        let lower = round(bin.im / step) & 0xffff;
        let upper = round(bin.re / step - lower as f32 / UPPER_UNIT);
        *word = upper << 16 | lower;
    }
    flush_to_zero(step * factor) / UPPER_UNIT
}

/// Some partitions of a stage's filters, indexed by strip, partition, input and ear.
#[derive(Clone, Copy)]
pub struct Partitions<'a> {
    pub bins: &'a [f32],
    /// The scale of each strip. Exact filters have none.
    pub scales: &'a [f32],
}

/// The task of computing some strips of Y.
pub struct Products<'a> {
    /// The inputs' spectra X, indexed by strip and term. A term is one input in one hop, and the
    /// terms are a ring buffer that begins at `newest`.
    pub past: &'a [f32],
    pub newest: usize,
    /// The filters H in the order of their taps: first the partitions that depend on the yaw, then
    /// those that all yaws share.
    pub filters: [Partitions<'a>; 2],
    pub precision: Precision,
    /// The result Y, indexed by strip and ear.
    pub sums: &'a mut [f32],
    pub strips: Range<usize>,
}

impl WithSimd for Products<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        match self.precision {
            Precision::Exact => self.sum::<S, 4, 0>(simd),
            Precision::Compact => self.sum::<S, 2, 2>(simd),
        }
    }
}

/// Memory is fetched at least this many terms before it is needed. The runs of terms are too short
/// for the CPU to predict in time which memory comes next.
const LEAST_TERMS_AHEAD: usize = 24;

/// Asks the CPU to fetch the item at `index`, which may lie beyond the end of `items`.
#[inline(always)]
fn prefetch<T>(items: &[T], index: usize) {
    const CACHE_LINE_BYTES: usize = 64;
    let item = items.as_ptr().wrapping_add(index).cast::<i8>();
    for line in 0..size_of::<T>().div_ceil(CACHE_LINE_BYTES) {
        let _address = item.wrapping_add(line * CACHE_LINE_BYTES);
        // SAFETY: a prefetch is only a hint, and may name any address.
        #[cfg(target_arch = "x86_64")]
        unsafe {
            std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(_address);
        }
    }
}

/// Reads the real and the imaginary parts of one ear's strip from a term of the filters. An exact
/// term has four vectors, and a compact term has two.
#[inline(always)]
fn load<S: Simd>(simd: S, term: &[S::f32s], scales: &[f32], ear: usize) -> [S::f32s; 2] {
    if term.len() == 4 {
        return [term[2 * ear], term[2 * ear + 1]];
    }
    let mut parts = [simd.splat_f32s(0.0); 2];
    let (re, im) = cast_slice_mut::<_, f32>(&mut parts).split_at_mut(S::F32_LANES);
    let words = cast_slice::<_, i32>(&term[ear..=ear]);
    for ((re, im), word) in re.iter_mut().zip(im).zip(words) {
        *re = *word as f32;
        *im = (*word << 16) as f32;
    }
    let scale = simd.splat_f32s(scales[ear]);
    [
        simd.mul_f32s(parts[0], scale),
        simd.mul_f32s(parts[1], scale),
    ]
}

/// Adds the products of one term to eight sums that do not wait for each other: re·re, im·im, re·im
/// and im·re for each ear.
#[inline(always)]
fn add_term<S: Simd>(
    simd: S,
    sum: &mut [S::f32s; 8],
    input: [S::f32s; 2],
    filter: &[S::f32s],
    scales: &[f32],
) {
    let [input_re, input_im] = input;
    for ear in 0..2 {
        let at = 4 * ear;
        let [re, im] = load(simd, filter, scales, ear);
        sum[at] = simd.mul_add_e_f32s(input_re, re, sum[at]);
        sum[at + 1] = simd.mul_add_e_f32s(input_im, im, sum[at + 1]);
        sum[at + 2] = simd.mul_add_e_f32s(input_re, im, sum[at + 2]);
        sum[at + 3] = simd.mul_add_e_f32s(input_im, re, sum[at + 3]);
    }
}

impl Products<'_> {
    /// Computes the sums, for filters in which each term has `VECTORS` vectors and `SCALES` scales.
    #[inline(always)]
    fn sum<S: Simd, const VECTORS: usize, const SCALES: usize>(self, simd: S) {
        let past = S::as_simd_f32s(self.past).0.as_chunks::<2>().0;
        let sums = S::as_mut_simd_f32s(self.sums).0.as_chunks_mut::<4>().0;
        let terms = past.len() / sums.len();
        let filters = self.filters.map(|partitions| {
            let bins = S::as_simd_f32s(partitions.bins).0.as_chunks::<VECTORS>().0;
            (bins, partitions.scales, bins.len() / sums.len())
        });
        let most_strips_ahead = LEAST_TERMS_AHEAD.div_ceil(terms);

        for strip in self.strips.clone() {
            // Each term fetches its counterpart in a later strip, since all strips are read in the
            // same order. A strip that a later call will compute would not stay in the cache.
            let strips_ahead = most_strips_ahead.min(self.strips.end - 1 - strip);
            // The ring buffer is read from its newest term to its end, and then from its start.
            let (mut wrapped, mut inputs) = past[strip * terms..][..terms].split_at(self.newest);
            let mut sum = [simd.splat_f32s(0.0); 8];
            for (all_bins, all_scales, terms_per_strip) in filters {
                let filters_ahead = strips_ahead * terms_per_strip;
                let mut term = strip * terms_per_strip;
                let end = term + terms_per_strip;
                while term < end {
                    let run = inputs.len().min(end - term);
                    let bins = &all_bins[term..][..run];
                    let mut scales = &all_scales[SCALES * term..];
                    for (n, (input, filter)) in inputs.iter().zip(bins).enumerate() {
                        prefetch(inputs, n + strips_ahead * terms);
                        prefetch(bins, n + filters_ahead);
                        if SCALES > 0 {
                            prefetch(scales, SCALES * filters_ahead);
                        }
                        add_term(simd, &mut sum, *input, filter, scales);
                        scales = &scales[SCALES..];
                    }
                    inputs = &inputs[run..];
                    term += run;
                    if inputs.is_empty() {
                        inputs = std::mem::take(&mut wrapped);
                    }
                }
            }
            sums[strip] = [
                simd.sub_f32s(sum[0], sum[1]),
                simd.add_f32s(sum[2], sum[3]),
                simd.sub_f32s(sum[4], sum[5]),
                simd.add_f32s(sum[6], sum[7]),
            ];
        }
    }
}
