//! Joins an input callback and an output callback into one duplex stream.
//!
//! The input fills a ring, and the output runs the processor on what it finds there. The ring
//! starts with a cushion against jitter, so the round trip is unknown but constant. If the ring
//! runs dry or over, that counts as a dropout and the cushion is restored. Neither side allocates.

#![deny(clippy::disallowed_types)]

use std::sync::Arc;

use cpal::{FromSample, Sample};
use rtrb::{Consumer, Producer, RingBuffer};

use super::watchdog::Heartbeat;
use super::{Block, Channel, ChannelMap, LONGEST_BLOCK, Processor};
use crate::clock::uptime;

/// The ring's room in frames beyond its cushion, for the longest callbacks that drivers make.
const HEADROOM: usize = 1 << 16;

pub struct Capture {
    ring: Producer<f32>,
    channels: Vec<Channel>,
    width: usize,
    pulse: Arc<Heartbeat>,
}

pub struct Playback {
    ring: Consumer<f32>,
    channels: Vec<Channel>,
    width: usize,
    cushion: usize,
    primed: bool,
    longest_callback: usize,
    block: Block,
    processor: Box<dyn Processor>,
    pulse: Arc<Heartbeat>,
}

/// `widths` are the channels in a frame of the input and of the output. `cushion` is in frames.
pub fn new(
    patch: &ChannelMap,
    widths: [usize; 2],
    cushion: usize,
    processor: Box<dyn Processor>,
    pulse: Arc<Heartbeat>,
) -> (Capture, Playback) {
    let (producer, consumer) = RingBuffer::new((2 * cushion + HEADROOM) * patch.inputs.len());
    let capture = Capture {
        ring: producer,
        channels: patch.inputs.clone(),
        width: widths[0],
        pulse: Arc::clone(&pulse),
    };
    let playback = Playback {
        ring: consumer,
        channels: patch.outputs.clone(),
        width: widths[1],
        cushion,
        primed: false,
        longest_callback: 0,
        block: Block::new(patch),
        processor,
        pulse,
    };
    (capture, playback)
}

impl Capture {
    pub fn accept<T: Sample>(&mut self, interleaved: &[T])
    where
        f32: FromSample<T>,
    {
        let frames = interleaved.chunks_exact(self.width);
        let Ok(room) = self
            .ring
            .write_chunk_uninit(frames.len() * self.channels.len())
        else {
            return self.pulse.dropout();
        };
        room.fill_from_iter(frames.flat_map(|frame| {
            self.channels
                .iter()
                .map(|channel| f32::from_sample(frame[channel.index()]))
        }));
    }
}

impl Playback {
    pub fn fill<T: Sample + FromSample<f32>>(&mut self, interleaved: &mut [T]) {
        // Some integer formats wrap around at +1.0.
        const FULL_SCALE: f32 = 1.0 - 1.0 / 8_388_608.0;

        interleaved.fill(T::EQUILIBRIUM);
        if !self.has_input_for(interleaved.len() / self.width) {
            return;
        }
        self.block.time = uptime();
        for part in interleaved.chunks_mut(LONGEST_BLOCK * self.width) {
            self.block.clear(part.len() / self.width);
            for frame in 0..self.block.frames {
                for input in &mut self.block.inputs {
                    input[frame] = self.ring.pop().unwrap_or(0.0);
                }
            }
            let inputs = self.block.inputs.len().max(1);
            self.block.backlog = self.ring.slots() / inputs;
            self.processor.process(&mut self.block);
            for (channel, output) in self.channels.iter().zip(&self.block.outputs) {
                for (frame, x) in part.chunks_exact_mut(self.width).zip(output) {
                    frame[channel.index()] = T::from_sample(x.min(FULL_SCALE));
                }
            }
        }
        self.pulse.beat();
    }

    fn has_input_for(&mut self, frames: usize) -> bool {
        let inputs = self.block.inputs.len();
        let Some(waiting) = self.ring.slots().checked_div(inputs) else {
            return true;
        };
        self.longest_callback = self.longest_callback.max(frames);
        let wanted = self.longest_callback + self.cushion;

        if self.primed && !(frames..=wanted + self.cushion).contains(&waiting) {
            self.pulse.dropout();
            self.primed = false;
        }
        if !self.primed && waiting >= wanted {
            if let Ok(stale) = self.ring.read_chunk((waiting - wanted) * inputs) {
                stale.commit_all();
            }
            self.primed = true;
        }
        self.primed
    }
}
