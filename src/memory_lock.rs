//! Keeps the audio thread's memory in RAM, so that the thread never waits for the swap device.
//!
//! The owner of a buffer marks it with an [`AudioMemory`]. Nothing is locked until a sound card
//! holds a [`MemoryLock`]. Then the whole process is locked if the system allows that much, and
//! otherwise each marked buffer that fits into the limit. Memory that is allocated later is never
//! locked unasked, so no allocation can fail because of the limit.
//!
//! The audio thread itself must not make or drop either type.

#[cfg(unix)]
mod unix;
#[cfg(windows)]
mod windows;

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard, PoisonError};

use serde::Serialize;

pub use system::{REMEDY, limit_bytes};

#[cfg(unix)]
use self::unix as system;
#[cfg(windows)]
use self::windows as system;

/// The system's locks belong to the process, and so does the record of them.
static LOCKS: Mutex<Locks> = Mutex::new(Locks {
    areas: BTreeMap::new(),
    next_key: 0,
    holders: 0,
    is_process_locked: false,
});

fn locks() -> MutexGuard<'static, Locks> {
    LOCKS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Marks a buffer that the audio thread uses. Drop the mark before the buffer is freed or moved in
/// memory.
pub struct AudioMemory {
    key: u64,
}

impl AudioMemory {
    pub fn mark<T>(buffer: &[T]) -> Self {
        Self::mark_area(buffer.as_ptr().addr(), size_of_val(buffer), false)
    }

    /// Marks a buffer that is locked before the others if the limit is too low for all.
    pub fn mark_foremost<T>(buffer: &[T]) -> Self {
        Self::mark_area(buffer.as_ptr().addr(), size_of_val(buffer), true)
    }

    /// Marks the whole capacity of each channel.
    pub fn mark_channels<'a>(channels: impl IntoIterator<Item = &'a Vec<f32>>) -> Vec<Self> {
        let mark = |channel: &Vec<f32>| {
            let bytes = size_of::<f32>() * channel.capacity();
            Self::mark_area(channel.as_ptr().addr(), bytes, false)
        };
        channels.into_iter().map(mark).collect()
    }

    fn mark_area(address: usize, bytes: usize, is_foremost: bool) -> Self {
        let mut locks = locks();
        let key = locks.next_key;
        locks.next_key += 1;
        let area = Area {
            address,
            bytes,
            is_foremost,
            is_locked: false,
        };
        locks.areas.insert(key, area);
        if locks.holders > 0 {
            locks.lock();
        }
        Self { key }
    }
}

impl Drop for AudioMemory {
    fn drop(&mut self) {
        if let Some(mut area) = locks().areas.remove(&self.key) {
            area.unlock();
        }
    }
}

/// The memory stays locked for as long as one of these lives.
pub struct MemoryLock(());

impl MemoryLock {
    pub fn acquire() -> Self {
        system::raise_limit();
        let mut locks = locks();
        locks.holders += 1;
        locks.lock();
        Self(())
    }

    pub fn status(&self) -> MemoryStatus {
        let locks = locks();
        let mut status = MemoryStatus {
            whole_process: locks.is_process_locked,
            ..MemoryStatus::default()
        };
        for area in locks.areas.values() {
            status.needed_bytes += area.bytes;
            if area.is_locked || locks.is_process_locked {
                status.locked_bytes += area.bytes;
            }
        }
        status
    }
}

impl Drop for MemoryLock {
    fn drop(&mut self) {
        let mut locks = locks();
        locks.holders -= 1;
        if locks.holders == 0 {
            locks.unlock();
        }
    }
}

/// How much of the audio thread's memory is locked.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub struct MemoryStatus {
    /// The size of the marked buffers.
    pub needed_bytes: usize,
    /// How much of that is locked.
    pub locked_bytes: usize,
    /// Whether all other memory is locked too, such as the program's code and the driver's buffers.
    pub whole_process: bool,
}

impl MemoryStatus {
    pub fn is_locked(&self) -> bool {
        self.locked_bytes == self.needed_bytes
    }
}

struct Locks {
    areas: BTreeMap<u64, Area>,
    next_key: u64,
    /// The number of [`MemoryLock`]s.
    holders: usize,
    is_process_locked: bool,
}

impl Locks {
    /// Locks as much as the system allows. Large areas come before small ones, since their pages
    /// lie unused for longer, and so are the first to be swapped out.
    fn lock(&mut self) {
        if system::lock_process() {
            self.is_process_locked = true;
            return;
        }
        if self.is_process_locked {
            // The process has outgrown the limit.
            self.unlock();
        }
        let mut areas: Vec<&mut Area> = self.areas.values_mut().collect();
        areas.sort_by_key(|area| Reverse((area.is_foremost, area.bytes)));
        for area in areas {
            area.lock();
        }
    }

    fn unlock(&mut self) {
        if self.is_process_locked {
            system::unlock_process();
            self.is_process_locked = false;
        }
        for area in self.areas.values_mut() {
            area.unlock();
        }
    }
}

/// A marked buffer.
struct Area {
    address: usize,
    bytes: usize,
    is_foremost: bool,
    /// Whether it has a lock of its own.
    is_locked: bool,
}

impl Area {
    fn lock(&mut self) {
        if !self.is_locked && self.bytes > 0 {
            self.is_locked = system::lock(self.address, self.bytes);
        }
    }

    fn unlock(&mut self) {
        if self.is_locked {
            system::unlock(self.address, self.bytes);
            self.is_locked = false;
        }
    }
}
