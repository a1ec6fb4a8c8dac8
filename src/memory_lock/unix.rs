//! Locks memory on Linux and macOS. Only Linux can lock a whole process.

use std::ptr::without_provenance;

use rustix::process::{Resource, getrlimit, setrlimit};

#[cfg(target_os = "linux")]
pub const REMEDY: &str = "add `@audio - memlock unlimited` to /etc/security/limits.d/audio.conf, \
    join the group `audio` and log in again; a systemd service needs `LimitMEMLOCK=infinity`";
#[cfg(not(target_os = "linux"))]
pub const REMEDY: &str = "close other programs, and check that `ulimit -l` says unlimited";

/// The most that this process may lock, unless it is privileged.
pub fn limit_bytes() -> Option<u64> {
    getrlimit(Resource::Memlock).current
}

/// Any process may raise its soft limit up to its hard limit.
pub fn raise_limit() {
    let mut limit = getrlimit(Resource::Memlock);
    limit.current = limit.maximum;
    let _ = setrlimit(Resource::Memlock, limit);
}

pub fn lock(address: usize, bytes: usize) -> bool {
    // SAFETY: the call changes no byte, and fails for an address that is not mapped.
    leaves_room(bytes as u64) && unsafe { libc::mlock(without_provenance(address), bytes) == 0 }
}

/// Whether a part of the limit stays free if `bytes` more are locked. JACK's library maps a locked
/// page for each client that joins the server, and cannot wake that client if the mapping fails.
fn leaves_room(bytes: u64) -> bool {
    /// This is a page for each of the most clients that a JACK server can have.
    const SPARE_BYTES: u64 = 1 << 20;

    let (Some(limit), Some(locked)) = (limit_bytes(), status_bytes("VmLck:")) else {
        return true;
    };
    locked + bytes + SPARE_BYTES.min(limit / 4) <= limit
}

pub fn unlock(address: usize, bytes: usize) {
    // SAFETY: as in `lock`.
    unsafe { libc::munlock(without_provenance(address), bytes) };
}

/// Locks all that is mapped now. A page that is not in use takes no RAM until its first use.
#[cfg(target_os = "linux")]
pub fn lock_process() -> bool {
    // SAFETY: the call changes no byte.
    !would_fill_limit() && unsafe { libc::mlockall(libc::MCL_CURRENT | libc::MCL_ONFAULT) == 0 }
}

#[cfg(not(target_os = "linux"))]
pub fn lock_process() -> bool {
    false
}

pub fn unlock_process() {
    // SAFETY: the call changes no byte.
    unsafe { libc::munlockall() };
}

/// Whether the process fits into the limit, but only just. The main thread's stack counts against
/// the limit once it is locked, and the process would crash if the stack could not grow.
#[cfg(target_os = "linux")]
fn would_fill_limit() -> bool {
    /// This is several times the usual limit of a stack.
    const SPARE_BYTES: u64 = 64 << 20;

    match (limit_bytes(), status_bytes("VmSize:")) {
        (None, _) => false,
        (Some(limit), Some(mapped)) => (mapped..mapped + SPARE_BYTES).contains(&limit),
        (Some(_), None) => true,
    }
}

/// One of the sizes that Linux gives for this process.
fn status_bytes(label: &str) -> Option<u64> {
    let status = std::fs::read("/proc/self/status").ok()?;
    let status = String::from_utf8_lossy(&status);
    let (_, rest) = status.split_once(label)?;
    let kibibytes: u64 = rest.split_whitespace().next()?.parse().ok()?;
    Some(1024 * kibibytes)
}
