//! Memory for the audio thread. It lies in large pages where the system offers them, which saves
//! the CPU from looking up the addresses of many small pages. It is locked in RAM while a real card
//! runs.

use std::alloc::{Layout, handle_alloc_error};
use std::io;
use std::ops::{Deref, DerefMut};

use memmap2::MmapMut;
use rustfft::num_complex::Complex32;

use crate::memory_lock::AudioMemory;

const LARGE_PAGE_BYTES: usize = 2 << 20;

/// A smaller area is not worth a large page.
const LEAST_BYTES_FOR_LARGE_PAGE: usize = 1 << 16;

/// An array of floats that starts out as zeros and begins at the start of a page.
pub struct Floats {
    /// This comes first, so that it is dropped before the memory.
    _mark: AudioMemory,
    memory: MmapMut,
    /// The number of floats.
    length: usize,
}

impl Floats {
    /// Reserves `length` floats. The system provides each page only when it is first written.
    pub fn reserve(length: usize) -> io::Result<Self> {
        let bytes = size_of::<f32>() * length;
        let mapped_bytes = if bytes < LEAST_BYTES_FOR_LARGE_PAGE {
            bytes
        } else {
            bytes.next_multiple_of(LARGE_PAGE_BYTES)
        };
        let memory = MmapMut::map_anon(mapped_bytes)?;
        #[cfg(target_os = "linux")]
        let _ = memory.advise(memmap2::Advice::HugePage);
        Ok(Self {
            _mark: AudioMemory::mark_foremost(&memory[..bytes]),
            memory,
            length,
        })
    }

    /// Reserves `length` floats and writes to them, so that the audio thread meets no page fault.
    pub fn touched(length: usize) -> Self {
        let Ok(mut floats) = Self::reserve(length) else {
            handle_alloc_error(Layout::new::<[u8; LARGE_PAGE_BYTES]>());
        };
        floats.fill(0.0);
        floats
    }
}

impl Deref for Floats {
    type Target = [f32];

    fn deref(&self) -> &[f32] {
        bytemuck::cast_slice(&self.memory[..size_of::<f32>() * self.length])
    }
}

impl DerefMut for Floats {
    fn deref_mut(&mut self) -> &mut [f32] {
        bytemuck::cast_slice_mut(&mut self.memory[..size_of::<f32>() * self.length])
    }
}

/// Ring buffers of equal length. Each holds a pair of signals, as the real and the imaginary part
/// of one complex signal. Sample n lies at n modulo the length.
pub struct RingBuffers {
    memory: Floats,
    /// The samples in each buffer, which is a power of two.
    length: usize,
}

impl RingBuffers {
    /// Makes `count` buffers of at least `length` samples each.
    pub fn new(count: usize, length: usize) -> Self {
        let length = length.next_power_of_two();
        Self {
            memory: Floats::touched(2 * count * length),
            length,
        }
    }

    /// The samples in each buffer.
    pub fn length(&self) -> usize {
        self.length
    }

    /// The `length` samples of one buffer from sample `start` on. They come in two pieces, of which
    /// the second is empty unless they wrap around the end of the buffer.
    pub fn span(&mut self, pair: usize, start: usize, length: usize) -> [&mut [Complex32]; 2] {
        let buffers = bytemuck::cast_slice_mut(&mut self.memory);
        let buffer = &mut buffers[pair * self.length..][..self.length];
        let (wrapped, first) = buffer.split_at_mut(start & (self.length - 1));
        let before_end = length.min(first.len());
        [
            &mut first[..before_end],
            &mut wrapped[..length - before_end],
        ]
    }
}
