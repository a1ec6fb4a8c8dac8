//! The sum of products at the heart of the convolution, in the widest vectors that the CPU has:
//!
//! ```text
//! Y[ear] = Σ over partitions p and inputs i of  X[i, p hops ago] · H[i, p, ear]
//! ```
//!
//! Spectra are stored a strip at a time: as many neighbouring bins as a vector holds, the real
//! parts and then the imaginary ones. All that one strip of Y needs lies in a row, so the sums stay
//! in registers and memory is read once, in order.

use std::ops::Range;

use pulp::{Arch, Simd, WithSimd};
use realfft::num_complex::Complex32;

use super::plan::{Plan, Stage};
use crate::dsp::fft::Fft;

/// In floats. A vector that straddles two cache lines is slow to load.
const CACHE_LINE: usize = 16;

/// The vector instructions in use.
#[derive(Clone, Copy, Debug)]
pub struct Vectors {
    arch: Arch,
    pub lanes: usize,
}

impl Vectors {
    pub fn widest() -> Self {
        Self::of(Arch::new())
    }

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

    /// The strips that hold a spectrum of `stage`.
    pub fn strips(self, stage: &Stage) -> usize {
        (stage.size / 2 + 1).div_ceil(self.lanes)
    }

    /// Writes each strip of `spectrum` to the start of `target`, and then `stride` floats on.
    pub fn scatter(self, spectrum: &[Complex32], target: &mut [f32], stride: usize) {
        self.arch.dispatch(Scatter {
            spectrum,
            target,
            stride,
        });
    }
}

struct Scatter<'a> {
    spectrum: &'a [Complex32],
    target: &'a mut [f32],
    stride: usize,
}

impl WithSimd for Scatter<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        #[inline(always)]
        fn split(bins: &[Complex32], strip: &mut [f32], lanes: usize) {
            let (re, im) = strip[..2 * lanes].split_at_mut(lanes);
            for ((re, im), bin) in re.iter_mut().zip(im).zip(bins) {
                (*re, *im) = (bin.re, bin.im);
            }
        }
        let whole = self.spectrum.chunks_exact(S::F32_LANES);
        let (count, rest) = (whole.len(), whole.remainder());
        for (n, bins) in whole.enumerate() {
            split(bins, &mut self.target[n * self.stride..], S::F32_LANES);
        }
        if !rest.is_empty() {
            split(rest, &mut self.target[count * self.stride..], S::F32_LANES);
        }
    }
}

/// A stage's filters for one yaw, by strip, partition, input and ear.
#[derive(Clone, Copy)]
pub struct Parts<'a> {
    /// The first partitions, which are this yaw's own.
    pub moving: &'a [f32],
    /// The others, which all yaws share.
    pub fixed: &'a [f32],
}

/// One stage's view of the inputs' past, and its sums for the two ears.
pub struct Spectra {
    stage: Stage,
    inputs: usize,
    vectors: Vectors,
    fft: Fft,
    /// From `aligned` on: by strip, slot and input. The slots are a ring.
    past: Vec<f32>,
    aligned: usize,
    newest: usize,
    /// By strip and ear.
    sums: Vec<f32>,
}

impl Spectra {
    pub fn new(plan: &Plan, stage: Stage) -> Self {
        let floats = 2 * plan.vectors.lanes * plan.vectors.strips(&stage);
        let past = touched(floats * stage.partitions * plan.inputs + CACHE_LINE);
        Self {
            aligned: past.as_ptr().align_offset(4 * CACHE_LINE).min(CACHE_LINE),
            past,
            newest: 0,
            sums: touched(2 * floats),
            fft: Fft::new(stage.size),
            inputs: plan.inputs,
            vectors: plan.vectors,
            stage,
        }
    }

    pub fn strips(&self) -> usize {
        self.vectors.strips(&self.stage)
    }

    /// Makes room for the next hop.
    pub fn advance(&mut self) {
        self.newest = (self.newest + self.stage.partitions - 1) % self.stage.partitions;
    }

    /// Sets one input's newest spectrum, from a window in two pieces that zeros then fill up.
    pub fn transform(&mut self, input: usize, window: [&[f32]; 2]) {
        let strip = 2 * self.vectors.lanes;
        let start = self.aligned + (self.newest * self.inputs + input) * strip;
        self.vectors.scatter(
            self.fft.forward_joined(window),
            &mut self.past[start..],
            self.stage.partitions * self.inputs * strip,
        );
    }

    /// Sets these strips of the sums.
    pub fn multiply(&mut self, parts: Parts, strips: Range<usize>) {
        let arch = self.vectors.arch;
        arch.dispatch(Multiply {
            spectra: self,
            parts,
            strips,
        });
    }

    /// One ear's sums in time. The end answers the end of the newest window.
    pub fn signal(&mut self, ear: usize) -> &[f32] {
        let arch = self.vectors.arch;
        arch.dispatch(Gather { spectra: self, ear });
        self.fft.backward()
    }
}

/// Zeros that have been written, so that the audio thread does not fault their pages in.
pub fn touched(length: usize) -> Vec<f32> {
    let mut zeros = std::hint::black_box(vec![1.0; length]);
    zeros.fill(0.0);
    zeros
}

struct Gather<'a> {
    spectra: &'a mut Spectra,
    ear: usize,
}

impl WithSimd for Gather<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let lanes = S::F32_LANES;
        let strips = self.spectra.sums.chunks_exact(4 * lanes);
        for (bins, strip) in self.spectra.fft.spectrum.chunks_mut(lanes).zip(strips) {
            let (re, im) = strip[2 * lanes * self.ear..][..2 * lanes].split_at(lanes);
            for ((bin, re), im) in bins.iter_mut().zip(re).zip(im) {
                *bin = Complex32::new(*re, *im);
            }
        }
    }
}

struct Multiply<'a> {
    spectra: &'a mut Spectra,
    parts: Parts<'a>,
    strips: Range<usize>,
}

impl WithSimd for Multiply<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let all = self.spectra.strips();
        let Spectra {
            past, sums, inputs, ..
        } = self.spectra;
        let terms = self.spectra.stage.partitions * *inputs;
        let past = S::as_simd_f32s(&past[self.spectra.aligned..]).0;
        let past = past.as_chunks::<2>().0;
        let moving = S::as_simd_f32s(self.parts.moving).0.as_chunks::<4>().0;
        let fixed = S::as_simd_f32s(self.parts.fixed).0.as_chunks::<4>().0;
        let sums = S::as_mut_simd_f32s(sums).0.as_chunks_mut::<4>().0;
        let (own, shared) = (moving.len() / all, fixed.len() / all);

        for strip in self.strips {
            let (mut later, mut xs) =
                past[strip * terms..][..terms].split_at(self.spectra.newest * *inputs);
            // Eight sums that do not wait for each other: re·re, im·im, re·im and im·re per ear.
            let mut sum = [simd.splat_f32s(0.0); 8];
            for mut hs in [
                &moving[strip * own..][..own],
                &fixed[strip * shared..][..shared],
            ] {
                while !hs.is_empty() {
                    for (x, h) in xs.iter().zip(hs) {
                        for ear in 0..2 {
                            let (at, re, im) = (4 * ear, h[2 * ear], h[2 * ear + 1]);
                            sum[at] = simd.mul_add_e_f32s(x[0], re, sum[at]);
                            sum[at + 1] = simd.mul_add_e_f32s(x[1], im, sum[at + 1]);
                            sum[at + 2] = simd.mul_add_e_f32s(x[0], im, sum[at + 2]);
                            sum[at + 3] = simd.mul_add_e_f32s(x[1], re, sum[at + 3]);
                        }
                    }
                    let done = xs.len().min(hs.len());
                    (xs, hs) = (&xs[done..], &hs[done..]);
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
