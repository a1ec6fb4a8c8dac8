//! Carries sound from one card's callback to that of a card with another clock, at a constant delay.
//!
//! The method is Adriaensen's (2012, "Controlling adaptive resampling"). Each side smooths the times
//! of its card's callbacks into an estimate of that card's clock. The two estimates say which of the
//! sender's frames is due at the receiver, and the receiver steers a resampler towards that frame.
//!
//! ```text
//! sending card:    Sender ── frames ───────┐
//!                  SenderClock ─ estimate ─┤
//! receiving card:                          └─ Receiver: steering, resampler
//! ```
//!
//! The delay is one period of each card, half the resampler's filter, and a margin. It counts from
//! the callback that sends a frame to the callback that receives it. Frames that come too late are
//! left out, so a dropout does not change the delay. Both cards have the same nominal sample rate.
//! Nothing here allocates, locks or makes a system call after [`new`].

#![deny(clippy::disallowed_types)]

mod card_clock;
mod meters;
mod queue;
mod receiver;
mod resampler;
mod sender;
mod splicer;
mod steering;
#[cfg(test)]
mod tests;
mod timing;

use std::sync::Arc;

use rtrb::RingBuffer;

pub use meters::BridgeMeters;
pub use receiver::Receiver;
pub use sender::{Sender, SenderClock};
pub use timing::{BridgeTiming, DEFAULT_MARGIN, SETTLING_TIME};

use super::LONGEST_BLOCK;

/// The queue has room for this many frames beyond twice the delay, in case a period grows.
const SPARE_FRAMES: usize = 4 * LONGEST_BLOCK;

/// The queues have room for one entry for this many frames, since few blocks are shorter.
const FRAMES_PER_ENTRY: usize = 8;

/// The parts of a bridge. A tag of type `T` crosses with each block, and arrives with its sound.
pub struct ClockBridge<T> {
    pub sender: Sender<T>,
    pub sender_clock: SenderClock,
    pub receiver: Receiver<T>,
    pub meters: Arc<BridgeMeters>,
}

/// Makes a bridge for at least one channel.
pub fn new<T: Copy>(channels: usize, timing: BridgeTiming) -> ClockBridge<T> {
    let frames = 2 * timing.delay() + SPARE_FRAMES;
    let entries = frames / FRAMES_PER_ENTRY;
    let (writer, reader) = queue::new(channels, frames, entries, timing.rate);
    let (report_sender, reports) = RingBuffer::new(entries);
    let shared = Arc::new(sender::SharedState::default());
    let meters = Arc::new(BridgeMeters::new(timing.delay()));
    ClockBridge {
        sender: Sender::new(writer, Arc::clone(&shared)),
        sender_clock: SenderClock::new(timing, report_sender, Arc::clone(&shared)),
        receiver: Receiver::new(timing, reader, reports, shared, Arc::clone(&meters)),
        meters,
    }
}
