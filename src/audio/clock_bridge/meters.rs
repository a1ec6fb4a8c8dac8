//! What a bridge has done so far. The receiver writes this, and any thread may read it.

use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

#[derive(Default)]
pub struct BridgeMeters {
    delay: AtomicUsize,
    /// The bits of an `f64` each.
    drift_ppm: AtomicU64,
    worst_error: AtomicU64,
    lost_frames: AtomicU64,
    dropouts: AtomicU64,
}

impl BridgeMeters {
    pub(super) fn new(delay: usize) -> Self {
        Self {
            delay: AtomicUsize::new(delay),
            ..Self::default()
        }
    }

    /// The longest delay that the bridge has aimed at, in frames. It grows if a card's period does.
    pub fn delay(&self) -> usize {
        self.delay.load(Relaxed)
    }

    /// How much faster the receiving card's clock is than the sending card's.
    pub fn drift_ppm(&self) -> f64 {
        f64::from_bits(self.drift_ppm.load(Relaxed))
    }

    /// The most seconds by which the settled delay was off, as far as the callbacks' times tell.
    pub fn worst_error(&self) -> f64 {
        f64::from_bits(self.worst_error.load(Relaxed))
    }

    /// The frames that were skipped, or for which silence had to be played.
    pub fn lost_frames(&self) -> u64 {
        self.lost_frames.load(Relaxed)
    }

    /// How often frames were lost. Losses that follow each other closely count as one.
    pub fn dropouts(&self) -> u64 {
        self.dropouts.load(Relaxed)
    }

    pub(super) fn note_clocks(&self, delay: usize, drift_ppm: f64) {
        self.delay.fetch_max(delay, Relaxed);
        self.drift_ppm.store(drift_ppm.to_bits(), Relaxed);
    }

    pub(super) fn note_error(&self, seconds: f64) {
        // The bits of positive numbers have the same order as the numbers.
        self.worst_error.fetch_max(seconds.abs().to_bits(), Relaxed);
    }

    pub(super) fn note_loss(&self, frames: usize, is_new_dropout: bool) {
        self.lost_frames.fetch_add(frames as u64, Relaxed);
        self.dropouts.fetch_add(is_new_dropout.into(), Relaxed);
    }
}
