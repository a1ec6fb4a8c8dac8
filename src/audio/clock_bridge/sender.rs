//! The two parts of a bridge that run in the sending card's callback.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicI64, Ordering::Relaxed};

use rtrb::Producer;

use super::card_clock::{CardClock, ClockEstimate};
use super::queue::Writer;
use super::timing::BridgeTiming;
use crate::audio::Block;

/// Only the sending card's thread writes this.
pub(super) struct SharedState {
    /// The first frame of the sending card's present block.
    block_start: AtomicI64,
    /// Whether anything but silence has been sent.
    pub has_sounded: AtomicBool,
    /// The frame at which the sending card falls silent for good.
    pub end: AtomicI64,
}

impl Default for SharedState {
    fn default() -> Self {
        Self {
            block_start: AtomicI64::new(0),
            has_sounded: AtomicBool::new(false),
            end: AtomicI64::new(i64::MAX),
        }
    }
}

/// What the receiver learns after each of the sending card's blocks.
#[derive(Clone, Copy)]
pub(super) struct SenderReport {
    pub clock: ClockEstimate,
    /// The number of frames that the card has processed.
    pub frames: i64,
}

/// Sends sound. A block in which it is not called arrives as silence.
pub struct Sender<T> {
    writer: Writer<T>,
    shared: Arc<SharedState>,
    /// The frame after the last one that was sent.
    sent_until: i64,
}

impl<T> Sender<T> {
    pub(super) fn new(writer: Writer<T>, shared: Arc<SharedState>) -> Self {
        Self {
            writer,
            shared,
            sent_until: 0,
        }
    }

    /// Sends the card's present block, or the next part of it.
    pub fn send(&mut self, channels: &[Vec<f32>], tag: T) {
        let frames = channels[0].len();
        if frames == 0 {
            return;
        }
        let has_sounded = &self.shared.has_sounded;
        if !has_sounded.load(Relaxed) && channels.iter().flatten().any(|sample| *sample != 0.0) {
            has_sounded.store(true, Relaxed);
        }
        let start = self.shared.block_start.load(Relaxed).max(self.sent_until);
        self.writer.write(start, channels, tag);
        self.sent_until = start + frames as i64;
    }

    /// Tells the receiver, without the bridge's delay, that the sound ends this many frames after
    /// the start of the present block.
    pub fn end_in(&self, frames: usize) {
        let end = self.shared.block_start.load(Relaxed) + frames as i64;
        self.shared.end.fetch_min(end, Relaxed);
    }
}

/// Counts and times the sending card's blocks.
pub struct SenderClock {
    clock: CardClock,
    frames: i64,
    reports: Producer<SenderReport>,
    shared: Arc<SharedState>,
}

impl SenderClock {
    pub(super) fn new(
        timing: BridgeTiming,
        reports: Producer<SenderReport>,
        shared: Arc<SharedState>,
    ) -> Self {
        Self {
            clock: CardClock::new(timing.rate, timing.sender_period),
            frames: 0,
            reports,
            shared,
        }
    }

    /// Call this at the end of every block, whether or not the [`Sender`] has sent it.
    pub fn end_block(&mut self, block: &Block) {
        let time = block.time.as_secs_f64();
        let clock = self.clock.note_block(self.frames as u64, time);
        self.frames += block.frames as i64;
        self.shared.block_start.store(self.frames, Relaxed);
        // The queue is full only while the receiver stalls, and the next report makes up for this one.
        let _ = self.reports.push(SenderReport {
            frames: self.frames,
            clock,
        });
    }
}
