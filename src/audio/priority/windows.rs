//! Real-time priority on Windows, from the Multimedia Class Scheduler Service.

use std::ffi::c_char;
use std::sync::{OnceLock, Weak};

use super::Priority;

pub const REMEDY: &str =
    "start the Multimedia Class Scheduler with `sc start mmcss` as an administrator";

/// `THREAD_PRIORITY_TIME_CRITICAL`, the most that a thread can get without the service.
const TIME_CRITICAL: i32 = 15;

/// `ERROR_THREAD_ALREADY_IN_TASK`. An ASIO driver may have registered its thread itself.
const ALREADY_IN_TASK: i32 = 1552;

#[link(name = "avrt")]
unsafe extern "system" {
    fn AvSetMmThreadCharacteristicsA(task: *const c_char, task_index: &mut u32) -> isize;
}

#[link(name = "kernel32")]
unsafe extern "system" {
    safe fn GetCurrentThread() -> isize;
    safe fn SetThreadPriority(thread: isize, priority: i32) -> i32;
}

/// A thread's priority, if aurig has asked for it.
pub struct Thread(Option<Priority>);

impl Thread {
    pub fn current() -> Self {
        Self(None)
    }

    pub fn promote_current() -> Self {
        // SAFETY: the task's name ends with a zero.
        let task = unsafe { AvSetMmThreadCharacteristicsA(c"Pro Audio".as_ptr(), &mut 0) };
        if task != 0 || std::io::Error::last_os_error().raw_os_error() == Some(ALREADY_IN_TASK) {
            return Self(Some(Priority::Granted));
        }
        SetThreadPriority(GetCurrentThread(), TIME_CRITICAL);
        Self(Some(Priority::Denied))
    }

    pub fn priority(&self) -> Option<Priority> {
        self.0
    }
}

/// The service itself keeps a share of the CPU for other threads.
pub fn guard_against_spinning(_: Weak<OnceLock<Thread>>) -> bool {
    true
}
