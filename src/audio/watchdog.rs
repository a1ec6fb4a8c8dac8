//! Notices a card that is gone. An unplugged one may say so, or just stop calling back.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use crate::clock::uptime;
use crate::error::{Error, Result};

/// JACK itself stalls for some seconds when another client is killed.
const PATIENCE: Duration = Duration::from_secs(10);

/// No more counts between two looks, so that a suspended process does not blame the card.
const LONGEST_GAP: Duration = Duration::from_millis(100);

const CLOSING: Duration = Duration::from_secs(2);

/// Written by a driver's threads, and read by its [`Watchdog`].
#[derive(Default)]
pub struct Heartbeat {
    blocks: AtomicU64,
    dropouts: AtomicU64,
    gone: AtomicBool,
}

impl Heartbeat {
    pub fn beat(&self) {
        self.blocks.fetch_add(1, Relaxed);
    }

    pub fn dropout(&self) {
        self.dropouts.fetch_add(1, Relaxed);
    }

    pub fn gone(&self) {
        self.gone.store(true, Relaxed);
    }

    pub fn dropouts(&self) -> u64 {
        self.dropouts.load(Relaxed)
    }
}

pub struct Watchdog {
    pub pulse: Arc<Heartbeat>,
    card: String,
    blocks: u64,
    quiet: Duration,
    looked: Duration,
}

impl Watchdog {
    pub fn new(card: String) -> Self {
        Self {
            pulse: Arc::default(),
            card,
            blocks: 0,
            quiet: Duration::ZERO,
            looked: uptime(),
        }
    }

    pub fn look(&mut self) -> Result<()> {
        let before = std::mem::replace(&mut self.looked, uptime());
        let blocks = self.pulse.blocks.load(Relaxed);
        self.quiet = if blocks == self.blocks {
            self.quiet + (self.looked - before).min(LONGEST_GAP)
        } else {
            Duration::ZERO
        };
        self.blocks = blocks;

        if self.pulse.gone.load(Relaxed) {
            Err(self.lost("is gone"))
        } else if self.quiet > PATIENCE {
            Err(self.lost(&format!(
                "has delivered nothing for {} s",
                PATIENCE.as_secs()
            )))
        } else {
            Ok(())
        }
    }

    /// Closes a driver's streams. On a card that is gone or stalled that may never return, so it
    /// happens on a thread of its own, which is left behind if it hangs.
    pub fn close(&self, streams: impl Send + 'static) {
        let (closing, closed) = mpsc::channel::<()>();
        std::thread::spawn(move || drop((streams, closing)));
        if closed.recv_timeout(CLOSING) == Err(RecvTimeoutError::Timeout) {
            tracing::debug!("{} does not close", self.card);
        }
    }

    pub fn lost(&self, how: &str) -> Error {
        Error::audio(format!("{} {how}", self.card)).help("check its cable, power and driver")
    }
}
