//! Time and cancellation for everything that waits. The simulator brings a clock of its own.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use crate::error::{Error, Result};

/// The longest that any wait goes without looking at [`Cancel`].
pub const GLANCE: Duration = Duration::from_millis(10);

pub trait Clock {
    /// Time since some fixed moment.
    fn now(&self) -> Duration;

    fn sleep(&self, time: Duration);

    /// Fails if waiting must end.
    fn check(&self, cancel: &Cancel) -> Result<()> {
        cancel.check()
    }

    /// Sleeps, but ends at once when cancelled.
    fn pause(&self, time: Duration, cancel: &Cancel) -> Result<()> {
        let end = self.now() + time;
        loop {
            self.check(cancel)?;
            self.sleep(end.saturating_sub(self.now()).min(GLANCE));
            if self.now() >= end {
                return Ok(());
            }
        }
    }
}

/// The wall's time since it was first asked for. After that first time it never waits.
pub fn uptime() -> Duration {
    static START: LazyLock<Instant> = LazyLock::new(Instant::now);
    START.elapsed()
}

pub struct WallClock;

impl Clock for WallClock {
    fn now(&self) -> Duration {
        uptime()
    }

    fn sleep(&self, time: Duration) {
        std::thread::sleep(time);
    }
}

/// A request to stop, shared between the front and a job.
#[derive(Clone, Default)]
pub struct Cancel(Arc<AtomicBool>);

impl Cancel {
    /// The flag itself, for a signal handler or another thread to raise.
    pub fn flag(&self) -> Arc<AtomicBool> {
        Arc::clone(&self.0)
    }

    pub fn is_raised(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }

    pub fn check(&self) -> Result<()> {
        if self.is_raised() {
            return Err(Error::cancelled());
        }
        Ok(())
    }
}
