//! Time, pausing and cancellation for everything that waits.
//!
//! Code that waits for a device takes a [`Clock`], because the simulator has a clock that runs
//! faster than real time. Every long wait checks a [`JobControl`], so that a stop acts at once.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use crate::error::{Error, Result};

/// The longest that any wait goes without checking its [`JobControl`].
pub const POLL_INTERVAL: Duration = Duration::from_millis(10);

pub trait Clock {
    /// The time since some fixed moment.
    fn now(&self) -> Duration;

    fn sleep(&self, time: Duration);

    /// Fails if waiting must end.
    fn check(&self, control: &JobControl) -> Result<()> {
        control.check()
    }

    /// Sleeps for `time`, but fails at once when the job is cancelled.
    fn sleep_unless_cancelled(&self, time: Duration, control: &JobControl) -> Result<()> {
        let end = self.now() + time;
        loop {
            self.check(control)?;
            self.sleep(end.saturating_sub(self.now()).min(POLL_INTERVAL));
            if self.now() >= end {
                return Ok(());
            }
        }
    }
}

/// The real time since the first call. Later calls never block, so the audio thread may make them.
pub fn uptime() -> Duration {
    static START: LazyLock<Instant> = LazyLock::new(Instant::now);
    START.elapsed()
}

/// The clock of real time.
pub struct WallClock;

impl Clock for WallClock {
    fn now(&self) -> Duration {
        uptime()
    }

    fn sleep(&self, time: Duration) {
        std::thread::sleep(time);
    }
}

/// Requests to stop and to pause. The front and the job each hold a clone.
#[derive(Clone, Default)]
pub struct JobControl {
    cancelled: Arc<AtomicBool>,
    pause: Arc<PauseState>,
}

#[derive(Default)]
struct PauseState {
    requested: AtomicBool,
    /// Whether the job has come to rest because of the request.
    acknowledged: AtomicBool,
    /// The sum of all waits in [`JobControl::wait_while_paused`].
    total_milliseconds: AtomicU64,
}

impl JobControl {
    /// The flag that cancels the job, for a signal handler to set.
    pub fn cancel_flag(&self) -> Arc<AtomicBool> {
        Arc::clone(&self.cancelled)
    }

    /// Asks the job to stop.
    pub fn cancel(&self) {
        self.cancelled.store(true, Ordering::Relaxed);
    }

    /// Whether the job has been asked to stop.
    pub fn is_cancelled(&self) -> bool {
        self.cancelled.load(Ordering::Relaxed)
    }

    /// Fails if the job has been asked to stop.
    pub fn check(&self) -> Result<()> {
        if self.is_cancelled() {
            return Err(Error::cancelled());
        }
        Ok(())
    }

    /// Asks the job to pause, or withdraws that request.
    pub fn request_pause(&self, requested: bool) {
        self.pause.requested.store(requested, Ordering::Relaxed);
    }

    /// Whether the job has been asked to pause.
    pub fn is_pause_requested(&self) -> bool {
        self.pause.requested.load(Ordering::Relaxed)
    }

    /// Whether the job has been asked to pause, and has come to rest.
    pub fn is_paused(&self) -> bool {
        self.is_pause_requested() && self.pause.acknowledged.load(Ordering::Relaxed)
    }

    /// Returns whether a pause is requested, and if so tells the front that the job is at rest.
    pub fn acknowledge_pause(&self) -> bool {
        let requested = self.is_pause_requested();
        self.pause.acknowledged.store(requested, Ordering::Relaxed);
        requested
    }

    /// Waits for as long as a pause is requested, and fails if the job is cancelled.
    ///
    /// Call this while nothing sounds or moves, just before something does.
    pub fn wait_while_paused(&self) -> Result<()> {
        while self.acknowledge_pause() && !self.is_cancelled() {
            let start = Instant::now();
            std::thread::sleep(POLL_INTERVAL);
            let waited = start.elapsed().as_millis() as u64;
            self.pause
                .total_milliseconds
                .fetch_add(waited, Ordering::Relaxed);
        }
        self.check()
    }

    /// The [`uptime`] without the time spent in [`JobControl::wait_while_paused`].
    pub fn working_time(&self) -> Duration {
        let paused = self.pause.total_milliseconds.load(Ordering::Relaxed);
        uptime().saturating_sub(Duration::from_millis(paused))
    }
}

/// Slows the simulator's clock down to real time, for when a person or a real device takes part.
pub struct Throttle {
    /// `None` if the throttle is off.
    start: Option<StartTimes>,
}

/// What the two clocks read when a [`Throttle`] was made.
struct StartTimes {
    simulated: Duration,
    real: Duration,
}

impl Throttle {
    pub fn new(clock: &dyn Clock, enabled: bool) -> Self {
        let start = enabled.then(|| StartTimes {
            simulated: clock.now(),
            real: uptime(),
        });
        Self { start }
    }

    /// Sleeps until real time has caught up with `clock`.
    pub fn wait_for_real_time(&self, clock: &dyn Clock) {
        if let Some(start) = &self.start {
            let due = start.real + (clock.now() - start.simulated);
            std::thread::sleep(due.saturating_sub(uptime()));
        }
    }
}
