//! On macOS, CoreAudio itself runs its audio threads under a real-time policy.

use std::sync::{OnceLock, Weak};

use super::Priority;

pub const REMEDY: &str = "use the host `coreaudio`";

pub struct Thread;

impl Thread {
    pub fn current() -> Self {
        Self
    }

    pub fn promote_current() -> Self {
        Self
    }

    pub fn priority(&self) -> Option<Priority> {
        Some(Priority::Granted)
    }
}

/// The system itself demotes a real-time thread that never sleeps.
pub fn guard_against_spinning(_: Weak<OnceLock<Thread>>) -> bool {
    true
}
