//! The delay of a bridge, from the periods of its cards.

use std::time::Duration;

use super::resampler::HALF_FILTER;
use crate::dsp::samples;
use crate::units::Seconds;

/// The margin unless a rig asks for another. It covers the usual scheduling of a desktop system.
pub const DEFAULT_MARGIN: Seconds = Seconds(0.002);

/// After its start or a dropout, a bridge needs this long to find its delay again.
pub const SETTLING_TIME: Duration = Duration::from_secs(2);

#[derive(Clone, Copy, Debug)]
pub struct BridgeTiming {
    /// The nominal sample rate of both cards.
    pub rate: u32,
    pub sender_period: usize,
    pub receiver_period: usize,
    /// The sender's callback may end this much later than one period after it was due.
    pub margin: Seconds,
}

impl BridgeTiming {
    /// The frames from the callback that sends a frame to the callback that receives it.
    pub fn delay(&self) -> usize {
        self.slack() + self.receiver_period + HALF_FILTER
    }

    /// The frames by which the receiving card sounds later than the sending card, if each card
    /// plays a block one period after its callback.
    pub fn lag(&self) -> usize {
        self.delay() + self.receiver_period - self.sender_period
    }

    /// The frames by which the sender may be late before the receiver runs out.
    pub(super) fn slack(&self) -> usize {
        self.sender_period + samples(self.margin.0, self.rate)
    }
}
