//! Notices when a card is gone. An unplugged card may report that, or may just stop calling back.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use super::DriverState;
use super::priority::AudioThread;
use crate::clock::uptime;
use crate::error::{Error, Result};

/// A card without callbacks for this long is gone. The time is generous, because JACK itself stalls
/// for some seconds when another client is killed.
const STALL_TIMEOUT: Duration = Duration::from_secs(10);

/// At most this much of the time between two checks counts as a stall, so that a process which was
/// suspended does not blame the card.
const LONGEST_COUNTED_GAP: Duration = Duration::from_millis(100);

const CLOSE_TIMEOUT: Duration = Duration::from_secs(2);

/// The signs of life that a driver's threads write, and that its [`Watchdog`] reads.
#[derive(Default)]
pub struct Heartbeat {
    callbacks: AtomicU64,
    dropouts: AtomicU64,
    gone: AtomicBool,
    /// The frames in a callback, or 0 while that is not known.
    period: AtomicUsize,
    /// The audio thread, if it belongs to a sound server.
    server_thread: AudioThread,
}

impl Heartbeat {
    pub fn note_callback(&self) {
        self.callbacks.fetch_add(1, Relaxed);
    }

    /// Notes a callback of a sound server, which decides the period and the thread's priority.
    pub fn note_server_callback(&self, frames: usize) {
        self.server_thread.enter();
        self.period.store(frames, Relaxed);
        self.note_callback();
    }

    /// What [`Heartbeat::note_server_callback`] has found.
    pub fn server_state(&self) -> DriverState {
        let period = self.period.load(Relaxed);
        DriverState {
            period: (period > 0).then_some(period),
            priority: self.server_thread.priority(),
        }
    }

    pub fn note_dropout(&self) {
        self.dropouts.fetch_add(1, Relaxed);
    }

    pub fn note_gone(&self) {
        self.gone.store(true, Relaxed);
    }

    pub fn dropouts(&self) -> u64 {
        self.dropouts.load(Relaxed)
    }
}

pub struct Watchdog {
    pub heartbeat: Arc<Heartbeat>,
    card_name: String,
    /// The count of callbacks at the last check.
    callbacks: u64,
    /// How long that count has stood still.
    stalled_for: Duration,
    last_check: Duration,
}

impl Watchdog {
    pub fn new(card_name: String) -> Self {
        Self {
            heartbeat: Arc::default(),
            card_name,
            callbacks: 0,
            stalled_for: Duration::ZERO,
            last_check: uptime(),
        }
    }

    /// Fails if the card is gone or has stalled.
    pub fn check(&mut self) -> Result<()> {
        let now = uptime();
        let callbacks = self.heartbeat.callbacks.load(Relaxed);
        if callbacks == self.callbacks {
            self.stalled_for += (now - self.last_check).min(LONGEST_COUNTED_GAP);
        } else {
            self.stalled_for = Duration::ZERO;
        }
        self.callbacks = callbacks;
        self.last_check = now;

        if self.heartbeat.gone.load(Relaxed) {
            return Err(self.error("is gone"));
        }
        if self.stalled_for > STALL_TIMEOUT {
            let seconds = STALL_TIMEOUT.as_secs();
            return Err(self.error(&format!("has delivered nothing for {seconds} s")));
        }
        Ok(())
    }

    /// Closes a driver's streams. On a card that is gone or stalled, closing may never return. It
    /// therefore happens on a new thread, which is left behind if it hangs.
    pub fn close(&self, streams: impl Send + 'static) {
        let (sender, receiver) = mpsc::channel::<()>();
        std::thread::spawn(move || {
            drop(streams);
            // Dropping the sender ends the wait below.
            drop(sender);
        });
        if receiver.recv_timeout(CLOSE_TIMEOUT) == Err(RecvTimeoutError::Timeout) {
            tracing::debug!("{} does not close", self.card_name);
        }
    }

    /// The error for a lost card. `what` continues a sentence that begins with the card's name.
    pub fn error(&self, what: &str) -> Error {
        Error::audio(format!("{} {what}", self.card_name)).help("check its cable, power and driver")
    }
}
