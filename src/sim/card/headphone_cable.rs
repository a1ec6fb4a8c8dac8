//! Brings the earphones' signals from the second card into the main card's simulation of the room.
//!
//! While the main card processes a block, the second card has not yet played what will sound beside
//! it. The main card therefore holds each block back until the microphones' samples of it are due.

use super::converters;
use crate::audio::{Block, Channel, ChannelMap};
use crate::sim::earphones::SAMPLING_DELAY;
use crate::sim::{Settings, SimLayout, World};

/// The microphones' samples of a block are due this many blocks after it was processed.
pub const BLOCKS_HELD_BACK: usize = 2;

/// These stand for the second card's outputs. The main card has no channel with such a number.
pub const EARPHONE_OUTPUTS: [Channel; 2] = [Channel(u16::MAX - 1), Channel(u16::MAX)];

pub struct HeadphoneCable {
    /// The block before the one that was processed last.
    held_block: Block,
    rate: u32,
}

impl HeadphoneCable {
    /// Moves the layout's earphones to the second card, whose converter joins the `converters`.
    pub fn plug_in(
        layout: &mut SimLayout,
        converters: &mut Vec<Vec<f32>>,
        settings: &Settings,
        channel_map: &ChannelMap,
    ) -> Self {
        for (earphone, output) in layout.headphones.iter_mut().zip(EARPHONE_OUTPUTS) {
            earphone.output = output;
            earphone.converter = converters.len();
        }
        let latency = settings.headphone_card.latency - SAMPLING_DELAY;
        converters.push(converters::delayed_impulse(latency, 1.0));
        Self {
            held_block: Block::new(channel_map),
            rate: layout.rate,
        }
    }

    pub fn clear(&mut self, frames: usize) {
        self.held_block.clear(frames);
    }

    /// Keeps the `block` that was processed last, and puts the one before it in its place.
    pub fn exchange(&mut self, block: &mut Block) {
        std::mem::swap(&mut self.held_block, block);
    }

    /// The earphones' signals from the time `start` on, if the second card runs.
    pub fn signals(&self, world: &World, start: f64, frames: usize) -> Option<[Vec<f32>; 2]> {
        let card = world.second_card.borrow();
        let earphones = &card.as_ref()?.earphones;
        Some([0, 1].map(|side| earphones.sample(side, start, self.rate, frames)))
    }
}
