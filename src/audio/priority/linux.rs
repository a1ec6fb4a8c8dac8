//! Real-time priority on Linux, which is the scheduling policy `SCHED_FIFO`.
//!
//! Such a thread keeps its core until it sleeps. A device that is always ready, such as ALSA's
//! `null`, or more work than fits into a period, would therefore take a core from all other
//! programs. So a guard with a higher priority watches each thread that aurig promotes.

use std::os::unix::thread::JoinHandleExt;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{OnceLock, Weak};
use std::time::{Duration, Instant};

use libc::{SCHED_FIFO, SCHED_OTHER, SCHED_RESET_ON_FORK, SCHED_RR, c_int};
use rustix::process::{Resource, getrlimit, setrlimit};

use super::Priority;

pub const REMEDY: &str = "add `@audio - rtprio 95` to /etc/security/limits.d/audio.conf, \
    join the group `audio` and log in again; a systemd service needs `LimitRTPRIO=95`";

/// This is what JACK gives its clients by default. It is above every ordinary thread, and below the
/// sound servers and the kernel's interrupt threads, on which the audio thread depends.
const AUDIO_PRIORITY: c_int = 5;

/// A thread spins if it runs for more than this share of the time between two looks of its guard.
/// The kernel itself usually stops real-time threads at 95 %.
const SPINNING_SHARE: f64 = 0.9;
const GUARD_INTERVAL: Duration = Duration::from_millis(500);

pub struct Thread {
    id: libc::pid_t,
    /// The clock of the thread's CPU time, if aurig has promoted the thread.
    guarded_clock: Option<libc::clockid_t>,
    is_withdrawn: AtomicBool,
}

impl Thread {
    pub fn current() -> Self {
        Self {
            // SAFETY: the call has no arguments and cannot fail.
            id: unsafe { libc::syscall(libc::SYS_gettid) } as libc::pid_t,
            guarded_clock: None,
            is_withdrawn: AtomicBool::new(false),
        }
    }

    /// A thread that already has real-time priority, such as from `chrt`, keeps what it has.
    pub fn promote_current() -> Self {
        let mut thread = Self::current();
        if thread.priority() == Some(Priority::Granted) {
            return thread;
        }
        let mut clock = 0;
        // SAFETY: the calling thread lives, and `clock` is valid for writing.
        let has_clock =
            unsafe { libc::pthread_getcpuclockid(libc::pthread_self(), &mut clock) == 0 };
        if has_clock && thread.schedule(SCHED_FIFO, audio_priority()) {
            thread.guarded_clock = Some(clock);
        }
        thread
    }

    /// Asks the kernel, since a sound server may change the policy at any time.
    pub fn priority(&self) -> Option<Priority> {
        if self.is_withdrawn.load(Relaxed) {
            return Some(Priority::Withdrawn);
        }
        // SAFETY: the call only reads, and fails if the thread has ended.
        let policy = unsafe { libc::sched_getscheduler(self.id) };
        if policy < 0 {
            return None;
        }
        Some(match policy & !SCHED_RESET_ON_FORK {
            SCHED_FIFO | SCHED_RR => Priority::Granted,
            _ => Priority::Denied,
        })
    }

    /// Threads that this one starts do not inherit the policy.
    fn schedule(&self, policy: c_int, sched_priority: c_int) -> bool {
        let parameters = libc::sched_param { sched_priority };
        // SAFETY: the parameters are valid for reading.
        unsafe { libc::sched_setscheduler(self.id, policy | SCHED_RESET_ON_FORK, &parameters) == 0 }
    }

    /// This is `None` if the thread is not aurig's to guard, or has ended.
    fn cpu_time(&self) -> Option<Duration> {
        let mut time = libc::timespec {
            tv_sec: 0,
            tv_nsec: 0,
        };
        // SAFETY: `time` is valid for writing.
        let is_read = unsafe { libc::clock_gettime(self.guarded_clock?, &mut time) == 0 };
        is_read.then(|| Duration::new(time.tv_sec as u64, time.tv_nsec as u32))
    }
}

/// Under a low limit, the priority is lowered so far that the guard still fits above it.
fn audio_priority() -> c_int {
    match getrlimit(Resource::Rtprio).current {
        Some(limit @ 1..) if limit <= AUDIO_PRIORITY as u64 => (limit as c_int - 1).max(1),
        _ => AUDIO_PRIORITY,
    }
}

/// Starts a guard that lives as long as `thread`. Returns whether the thread may be promoted.
pub fn guard_against_spinning(thread: Weak<OnceLock<Thread>>) -> bool {
    // Any process may raise its soft limit up to its hard limit.
    let mut limit = getrlimit(Resource::Rtprio);
    limit.current = limit.maximum;
    let _ = setrlimit(Resource::Rtprio, limit);

    let builder = std::thread::Builder::new().name("priority guard".to_owned());
    let Ok(guard) = builder.spawn(move || demote_if_spinning(&thread)) else {
        return false;
    };
    let parameters = libc::sched_param {
        sched_priority: audio_priority() + 1,
    };
    // SAFETY: the handle keeps the guard's id valid, and the parameters are valid for reading.
    unsafe { libc::pthread_setschedparam(guard.as_pthread_t(), SCHED_FIFO, &parameters) };
    true
}

fn demote_if_spinning(guarded: &Weak<OnceLock<Thread>>) {
    let mut last_cpu_time = Duration::ZERO;
    loop {
        let last_look = Instant::now();
        std::thread::sleep(GUARD_INTERVAL);
        let Some(guarded) = guarded.upgrade() else {
            return;
        };
        let Some(thread) = guarded.get() else {
            continue;
        };
        let Some(cpu_time) = thread.cpu_time() else {
            return;
        };
        let busy = cpu_time.saturating_sub(last_cpu_time);
        if busy.div_duration_f64(last_look.elapsed()) > SPINNING_SHARE {
            thread.is_withdrawn.store(true, Relaxed);
            thread.schedule(SCHED_OTHER, 0);
            return;
        }
        last_cpu_time = cpu_time;
    }
}
