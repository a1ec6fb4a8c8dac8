//! Joins an input callback and an output callback into one duplex stream.
//!
//! The input callback fills a ring buffer, and the output callback runs the processor on what it
//! finds there. The ring buffer starts with a cushion of samples against jitter, so the round trip
//! is unknown but constant. If the ring buffer runs empty or too full, that counts as a dropout and
//! the cushion is restored. Neither callback allocates.

#![deny(clippy::disallowed_types)]

use std::sync::Arc;

use cpal::{FromSample, Sample};
use rtrb::{Consumer, Producer, RingBuffer};

use super::guarded::safe_sample;
use super::watchdog::Heartbeat;
use super::{Block, Channel, ChannelMap, LONGEST_BLOCK, Processor};
use crate::clock::uptime;

/// The ring buffer's room in frames beyond its cushion, for the longest callbacks that drivers make.
const HEADROOM: usize = 1 << 16;

/// The largest value of a 24-bit sample. Some integer formats wrap around at +1.0.
const HIGHEST_SAMPLE: f32 = 1.0 - 1.0 / 8_388_608.0;

/// How many channels the driver interleaves in one frame.
#[derive(Clone, Copy)]
pub struct FrameWidths {
    pub input: usize,
    pub output: usize,
}

/// The half that the input callback calls.
pub struct Capture {
    ring: Producer<f32>,
    channels: Vec<Channel>,
    frame_width: usize,
    heartbeat: Arc<Heartbeat>,
}

/// The half that the output callback calls.
pub struct Playback {
    ring: Consumer<f32>,
    channels: Vec<Channel>,
    frame_width: usize,
    /// How many frames are kept in the ring buffer against jitter.
    cushion: usize,
    /// Whether the cushion has been built up.
    primed: bool,
    /// The most frames that any callback has asked for.
    longest_callback: usize,
    block: Block,
    processor: Box<dyn Processor>,
    heartbeat: Arc<Heartbeat>,
}

/// Makes the two halves of a bridge. `cushion` is in frames.
pub fn new(
    channel_map: &ChannelMap,
    widths: FrameWidths,
    cushion: usize,
    processor: Box<dyn Processor>,
    heartbeat: Arc<Heartbeat>,
) -> (Capture, Playback) {
    let capacity = (2 * cushion + HEADROOM) * channel_map.inputs.len();
    let (producer, consumer) = RingBuffer::new(capacity);
    let capture = Capture {
        ring: producer,
        channels: channel_map.inputs.clone(),
        frame_width: widths.input,
        heartbeat: Arc::clone(&heartbeat),
    };
    let playback = Playback {
        ring: consumer,
        channels: channel_map.outputs.clone(),
        frame_width: widths.output,
        cushion,
        primed: false,
        longest_callback: 0,
        block: Block::new(channel_map),
        processor,
        heartbeat,
    };
    (capture, playback)
}

impl Capture {
    /// Queues the channels that are in use from one input callback.
    pub fn accept<T: Sample>(&mut self, interleaved: &[T])
    where
        f32: FromSample<T>,
    {
        let frames = interleaved.chunks_exact(self.frame_width);
        let Ok(chunk) = self
            .ring
            .write_chunk_uninit(frames.len() * self.channels.len())
        else {
            self.heartbeat.note_dropout();
            return;
        };
        chunk.fill_from_iter(frames.flat_map(|frame| {
            self.channels
                .iter()
                .map(|channel| f32::from_sample(frame[channel.index()]))
        }));
    }
}

impl Playback {
    /// Fills one output callback. The output is silent while the cushion is being built up.
    pub fn fill<T: Sample + FromSample<f32>>(&mut self, interleaved: &mut [T]) {
        interleaved.fill(T::EQUILIBRIUM);
        if !self.prepare_input(interleaved.len() / self.frame_width) {
            return;
        }
        self.block.time = uptime();
        for part in interleaved.chunks_mut(LONGEST_BLOCK * self.frame_width) {
            self.block.clear(part.len() / self.frame_width);
            self.read_inputs();
            self.processor.process(&mut self.block);
            self.write_outputs(part);
        }
        self.heartbeat.note_callback();
    }

    /// Keeps the cushion in order, and returns whether the inputs can supply `frames`.
    fn prepare_input(&mut self, frames: usize) -> bool {
        let inputs = self.block.inputs.len();
        if inputs == 0 {
            return true;
        }
        let queued = self.ring.slots() / inputs;
        self.longest_callback = self.longest_callback.max(frames);
        let target = self.longest_callback + self.cushion;

        if self.primed && !(frames..=target + self.cushion).contains(&queued) {
            self.heartbeat.note_dropout();
            self.primed = false;
        }
        if !self.primed && queued >= target {
            if let Ok(surplus) = self.ring.read_chunk((queued - target) * inputs) {
                surplus.commit_all();
            }
            self.primed = true;
        }
        self.primed
    }

    fn read_inputs(&mut self) {
        for frame in 0..self.block.frames {
            for input in &mut self.block.inputs {
                input[frame] = self.ring.pop().unwrap_or(0.0);
            }
        }
        self.block.backlog = self.ring.slots() / self.block.inputs.len().max(1);
    }

    fn write_outputs<T: Sample + FromSample<f32>>(&self, interleaved: &mut [T]) {
        for (channel, output) in self.channels.iter().zip(&self.block.outputs) {
            for (frame, x) in interleaved.chunks_exact_mut(self.frame_width).zip(output) {
                frame[channel.index()] = T::from_sample(safe_sample(*x).min(HIGHEST_SAMPLE));
            }
        }
    }
}
