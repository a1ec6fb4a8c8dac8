//! The simulated sound card.
//!
//! Each wait on its stream runs one block on the caller's thread. A block is processed when its
//! inputs are complete, and its outputs begin to sound one block later. Whatever is played between
//! two pauses counts as one take, which matters for the faults.

mod converters;
mod headphone_cable;
mod microphones;
mod mixer;
mod speakers;
mod stream;

use std::rc::Rc;

use self::stream::SimStream;
use super::{Settings, SimLayout, World};
use crate::audio::{Capabilities, Card, ChannelMap, LONGEST_BLOCK, Processor, Stream};
use crate::error::Result;

/// Shorter blocks would only make a simulated measurement slower.
const SHORTEST_BLOCK: usize = 1024;

pub struct SimCard {
    pub world: Rc<World>,
    pub layout: SimLayout,
    pub settings: Settings,
    /// Whether the card is used for playback. It then keeps the rig's buffer size, and the head may
    /// turn while sound plays.
    pub live: bool,
}

impl Card for SimCard {
    fn offer(&self) -> Capabilities {
        Capabilities {
            inputs: self.settings.inputs.into(),
            outputs: self.settings.outputs.into(),
            sample_rates: vec![[self.layout.rate; 2]],
        }
    }

    fn period(&self) -> usize {
        let shortest = if self.live { 1 } else { SHORTEST_BLOCK };
        self.layout.buffer.clamp(shortest, LONGEST_BLOCK)
    }

    fn start(
        self: Box<Self>,
        channel_map: &ChannelMap,
        processor: Box<dyn Processor>,
    ) -> Result<Box<dyn Stream>> {
        Ok(Box::new(SimStream::new(*self, channel_map, processor)))
    }
}
