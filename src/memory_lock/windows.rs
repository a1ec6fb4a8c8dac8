//! Locks memory on Windows. A process may lock no more than its minimum working set, so that grows
//! and shrinks with each lock.

pub const REMEDY: &str = "close other programs, and check that the account has the right \
    `Increase a process working set`";

/// A buffer that does not begin or end with a page needs up to two more pages.
const PARTIAL_PAGES_BYTES: usize = 2 * 4096;

#[link(name = "kernel32")]
unsafe extern "system" {
    safe fn GetCurrentProcess() -> isize;
    safe fn GetProcessWorkingSetSize(process: isize, least: &mut usize, most: &mut usize) -> i32;
    safe fn SetProcessWorkingSetSize(process: isize, least: usize, most: usize) -> i32;
    safe fn VirtualLock(address: usize, bytes: usize) -> i32;
    safe fn VirtualUnlock(address: usize, bytes: usize) -> i32;
}

/// Windows has no fixed limit.
pub fn limit_bytes() -> Option<u64> {
    None
}

pub fn raise_limit() {}

pub fn lock(address: usize, bytes: usize) -> bool {
    let room = bytes + PARTIAL_PAGES_BYTES;
    if !resize_working_set(|size| size.saturating_add(room)) {
        return false;
    }
    let is_locked = VirtualLock(address, bytes) != 0;
    if !is_locked {
        resize_working_set(|size| size.saturating_sub(room));
    }
    is_locked
}

pub fn unlock(address: usize, bytes: usize) {
    VirtualUnlock(address, bytes);
    resize_working_set(|size| size.saturating_sub(bytes + PARTIAL_PAGES_BYTES));
}

/// Windows cannot lock a whole process.
pub fn lock_process() -> bool {
    false
}

pub fn unlock_process() {}

fn resize_working_set(resized: impl Fn(usize) -> usize) -> bool {
    let process = GetCurrentProcess();
    let mut least = 0;
    let mut most = 0;
    GetProcessWorkingSetSize(process, &mut least, &mut most) != 0
        && SetProcessWorkingSetSize(process, resized(least), resized(most)) != 0
}
