//! Memory that the audio thread reads through. Large pages spare it the look-ups of many small ones.

use std::io;
use std::ops::{Deref, DerefMut};

use memmap2::MmapMut;
use rustfft::num_complex::Complex32;

const LARGE_PAGE: usize = 2 << 20;

/// In bytes. Less is not worth a large page.
const WORTHWHILE: usize = 1 << 16;

/// Floats that start out as zeros, at the start of a page.
pub struct Floats(MmapMut, usize);

impl Floats {
    /// The system provides each page when it is first written.
    pub fn reserve(length: usize) -> io::Result<Self> {
        let page = if 4 * length < WORTHWHILE {
            4
        } else {
            LARGE_PAGE
        };
        let memory = MmapMut::map_anon((4 * length).next_multiple_of(page))?;
        #[cfg(target_os = "linux")]
        let _ = memory.advise(memmap2::Advice::HugePage);
        Ok(Self(memory, length))
    }

    /// A working area that has been written, so that the audio thread meets no missing page.
    pub fn touched(length: usize) -> Self {
        let failed =
            |_| std::alloc::handle_alloc_error(std::alloc::Layout::new::<[u8; LARGE_PAGE]>());
        let mut floats = Self::reserve(length).unwrap_or_else(failed);
        floats.fill(0.0);
        floats
    }
}

impl Deref for Floats {
    type Target = [f32];

    fn deref(&self) -> &[f32] {
        bytemuck::cast_slice(&self.0[..4 * self.1])
    }
}

impl DerefMut for Floats {
    fn deref_mut(&mut self) -> &mut [f32] {
        bytemuck::cast_slice_mut(&mut self.0[..4 * self.1])
    }
}

/// Pairs of signals around the present, as the real and the imaginary part of one. Sample n lies
/// at n modulo their length.
pub struct Rings {
    memory: Floats,
    length: usize,
}

impl Rings {
    pub fn new(count: usize, length: usize) -> Self {
        let length = length.next_power_of_two();
        Self {
            memory: Floats::touched(2 * count * length),
            length,
        }
    }

    /// `length` samples from sample `start` on, in two pieces.
    pub fn span(&mut self, pair: usize, start: usize, length: usize) -> [&mut [Complex32]; 2] {
        let ring =
            &mut bytemuck::cast_slice_mut(&mut self.memory)[pair * self.length..][..self.length];
        let (wrapped, first) = ring.split_at_mut(start & (self.length - 1));
        let within = length.min(first.len());
        [&mut first[..within], &mut wrapped[..length - within]]
    }
}
