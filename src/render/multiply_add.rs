//! The sum of products at the heart of the convolution, in the widest vectors that the CPU has:
//!
//! ```text
//! Y[ear] = Σ over partitions p and inputs i of  X[i, p hops ago] · H[i, p, ear]
//! ```
//!
//! Spectra are stored a strip at a time: as many neighbouring bins as a vector holds, the real
//! parts and then the imaginary ones. All terms of one strip of Y lie in a row, so the sums stay in
//! registers and memory is read once, in order. That reading is what takes the time.

use std::ops::Range;

use bytemuck::{cast_slice, cast_slice_mut};
use pulp::{Arch, Simd, WithSimd};
use rustfft::num_complex::Complex32;

/// Smaller values become zero, lest their products be subnormal and slow.
const NEGLIGIBLE: f32 = 1e-18;

/// The vector instructions in use.
#[derive(Clone, Copy, Debug)]
pub struct Vectors {
    pub arch: Arch,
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

    /// The strips that hold the spectrum of `size` samples.
    pub fn strips(self, size: usize) -> usize {
        size / 2 / self.lanes + 1
    }
}

/// How filters are stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Precision {
    Exact,
    /// A bin is two 16-bit integers, and each strip has a scale. The error is below −90 dB.
    Compact,
}

impl Precision {
    /// The floats that a strip takes for its bins, and for its scale.
    pub fn floats(self, lanes: usize) -> [usize; 2] {
        match self {
            Self::Exact => [2 * lanes, 0],
            Self::Compact => [lanes, 1],
        }
    }

    /// Stores `bins` times `factor` as one strip, and returns its scale.
    #[inline(always)]
    pub fn store(self, bins: &[Complex32], factor: f32, strip: &mut [f32]) -> f32 {
        let flush = |x: f32| if x.abs() < NEGLIGIBLE { 0.0 } else { x };
        if self == Self::Exact {
            let (re, im) = strip.split_at_mut(strip.len() / 2);
            for ((re, im), bin) in re.iter_mut().zip(im).zip(bins) {
                (*re, *im) = (flush(bin.re * factor), flush(bin.im * factor));
            }
            return 1.0;
        }

        // The whole word is read as the real part, so the upper half makes up for the lower.
        const HALF: f32 = 65536.0;
        let bits = cast_slice::<_, u32>(bins)
            .iter()
            .map(|bits| bits & (u32::MAX >> 1));
        let step = f32::from_bits(bits.max().unwrap_or(0)).max(NEGLIGIBLE) / 32766.0;
        let whole = |x: f32| (x + 12_582_912.0).to_bits();
        for (word, bin) in cast_slice_mut::<_, u32>(strip).iter_mut().zip(bins) {
            let lower = whole(bin.im / step) & 0xffff;
            *word = whole(bin.re / step - lower as f32 / HALF) << 16 | lower;
        }
        flush(step * factor) / HALF
    }
}

/// Some partitions of a stage's filters, by strip, partition, input and ear.
#[derive(Clone, Copy)]
pub struct Part<'a> {
    pub bins: &'a [f32],
    pub scales: &'a [f32],
}

pub struct Products<'a> {
    /// By strip and term, where the terms are a ring that begins at `newest`.
    pub past: &'a [f32],
    pub newest: usize,
    /// The first partitions, which are one yaw's own, and the others.
    pub parts: [Part<'a>; 2],
    pub precision: Precision,
    /// By strip and ear.
    pub sums: &'a mut [f32],
    pub strips: Range<usize>,
}

impl WithSimd for Products<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        match self.precision {
            Precision::Exact => self.sum::<S, 4>(simd),
            Precision::Compact => self.sum::<S, 2>(simd),
        }
    }
}

/// Asks for what lies a little after `term`. The CPU is slow to guess that, as the runs are short.
#[inline(always)]
fn fetch_ahead<T>(term: &T) {
    const BYTES_AHEAD: usize = 3072;
    for line in (0..size_of::<T>()).step_by(64) {
        let _address = std::ptr::from_ref(term)
            .cast::<i8>()
            .wrapping_add(BYTES_AHEAD + line);
        // SAFETY: a prefetch is only a hint, and may name any address.
        #[cfg(target_arch = "x86_64")]
        unsafe {
            std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(_address);
        }
    }
}

/// The real and the imaginary parts of one ear's strip.
#[inline(always)]
fn load<S: Simd>(simd: S, term: &[S::f32s], scales: &[f32], ear: usize) -> [S::f32s; 2] {
    if term.len() == 4 {
        return [term[2 * ear], term[2 * ear + 1]];
    }
    let mut parts = [simd.splat_f32s(0.0); 2];
    let (re, im) = cast_slice_mut::<_, f32>(&mut parts).split_at_mut(S::F32_LANES);
    for ((re, im), word) in re
        .iter_mut()
        .zip(im)
        .zip(cast_slice::<_, i32>(&term[ear..=ear]))
    {
        (*re, *im) = (*word as f32, (*word << 16) as f32);
    }
    let scale = simd.splat_f32s(scales[ear]);
    [
        simd.mul_f32s(parts[0], scale),
        simd.mul_f32s(parts[1], scale),
    ]
}

impl Products<'_> {
    /// A term of the filters has `VECTORS` vectors.
    #[inline(always)]
    fn sum<S: Simd, const VECTORS: usize>(self, simd: S) {
        let past = S::as_simd_f32s(self.past).0.as_chunks::<2>().0;
        let sums = S::as_mut_simd_f32s(self.sums).0.as_chunks_mut::<4>().0;
        let terms = past.len() / sums.len();

        for strip in self.strips {
            let (mut later, mut xs) = past[strip * terms..][..terms].split_at(self.newest);
            // Eight sums that do not wait for each other: re·re, im·im, re·im and im·re per ear.
            let mut sum = [simd.splat_f32s(0.0); 8];
            for part in self.parts {
                let all = S::as_simd_f32s(part.bins).0.as_chunks::<VECTORS>().0;
                let count = all.len() / sums.len();
                let (mut term, end) = (strip * count, (strip + 1) * count);
                while term < end {
                    let run = xs.len().min(end - term);
                    for (x, n) in xs[..run].iter().zip(term..) {
                        fetch_ahead(x);
                        fetch_ahead(&all[n]);
                        let scales = part.scales.get(2 * n..).unwrap_or_default();
                        for ear in 0..2 {
                            let (at, [re, im]) = (4 * ear, load(simd, &all[n], scales, ear));
                            sum[at] = simd.mul_add_e_f32s(x[0], re, sum[at]);
                            sum[at + 1] = simd.mul_add_e_f32s(x[1], im, sum[at + 1]);
                            sum[at + 2] = simd.mul_add_e_f32s(x[0], im, sum[at + 2]);
                            sum[at + 3] = simd.mul_add_e_f32s(x[1], re, sum[at + 3]);
                        }
                    }
                    (xs, term) = (&xs[run..], term + run);
                    if xs.is_empty() {
                        xs = std::mem::take(&mut later);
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
