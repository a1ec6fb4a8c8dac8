//! Time, pausing and cancellation for everything that waits. The simulator brings a clock of its own.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use crate::error::{Error, Result};

/// The longest that any wait goes without looking at [`JobControl`].
pub const GLANCE: Duration = Duration::from_millis(10);

pub trait Clock {
    /// Time since some fixed moment.
    fn now(&self) -> Duration;

    fn sleep(&self, time: Duration);

    /// Fails if waiting must end.
    fn check(&self, cancel: &JobControl) -> Result<()> {
        cancel.check()
    }

    /// Sleeps, but ends at once when cancelled.
    fn pause(&self, time: Duration, cancel: &JobControl) -> Result<()> {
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

/// Requests to stop and to pause, shared between the front and a job.
#[derive(Clone, Default)]
pub struct JobControl {
    raised: Arc<AtomicBool>,
    pause: Arc<Pause>,
}

#[derive(Default)]
struct Pause {
    wanted: AtomicBool,
    /// Whether the job has come to rest for it.
    heeded: AtomicBool,
    milliseconds: AtomicU64,
}

impl JobControl {
    /// The flag itself, for a signal handler to raise.
    pub fn flag(&self) -> Arc<AtomicBool> {
        Arc::clone(&self.raised)
    }

    pub fn raise(&self) {
        self.raised.store(true, Ordering::Relaxed);
    }

    pub fn is_raised(&self) -> bool {
        self.raised.load(Ordering::Relaxed)
    }

    pub fn check(&self) -> Result<()> {
        if self.is_raised() {
            return Err(Error::cancelled());
        }
        Ok(())
    }

    pub fn want_pause(&self, wanted: bool) {
        self.pause.wanted.store(wanted, Ordering::Relaxed);
    }

    pub fn wants_pause(&self) -> bool {
        self.pause.wanted.load(Ordering::Relaxed)
    }

    pub fn is_paused(&self) -> bool {
        self.wants_pause() && self.pause.heeded.load(Ordering::Relaxed)
    }

    /// Says that the job rests, if it has been asked to, and returns whether it has.
    pub fn heed_pause(&self) -> bool {
        let wanted = self.wants_pause();
        self.pause.heeded.store(wanted, Ordering::Relaxed);
        wanted
    }

    /// Waits out a pause. It belongs where nothing sounds or moves, before something does.
    pub fn hold(&self) -> Result<()> {
        while self.heed_pause() && !self.is_raised() {
            let start = Instant::now();
            std::thread::sleep(GLANCE);
            let waited = start.elapsed().as_millis() as u64;
            self.pause.milliseconds.fetch_add(waited, Ordering::Relaxed);
        }
        self.check()
    }

    /// The wall's time, less all that [`JobControl::hold`] has waited.
    pub fn working_time(&self) -> Duration {
        let held = self.pause.milliseconds.load(Ordering::Relaxed);
        uptime().saturating_sub(Duration::from_millis(held))
    }
}

/// Holds the simulator's clock back to the wall's, for when something real takes part.
pub struct Throttle(Option<[Duration; 2]>);

impl Throttle {
    pub fn new(clock: &dyn Clock, wanted: bool) -> Self {
        Self(wanted.then(|| [clock.now(), uptime()]))
    }

    pub fn keep(&self, clock: &dyn Clock) {
        if let Some([own, wall]) = self.0 {
            std::thread::sleep((wall + (clock.now() - own)).saturating_sub(uptime()));
        }
    }
}
