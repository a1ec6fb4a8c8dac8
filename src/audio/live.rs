//! A stream that keeps running while the job does other things.
//!
//! [`LiveStream`] measures the CPU load of every callback. It can also record the inputs or the outputs,
//! with the time of each block on the card's clock.

#![deny(clippy::disallowed_types)]

mod cpu_load;

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use rtrb::{Consumer, Producer, RingBuffer};

pub use cpu_load::CpuLoad;

use self::cpu_load::LoadMeter;
use super::{Block, Card, ChannelMap, Processor, Stream};
use crate::error::{Error, Result};
use crate::memory_lock::AudioMemory;

/// The queue from the audio thread holds this many seconds, so the job must collect the recording
/// at least that often.
const QUEUE_SECONDS: usize = 20;

/// The queue has room for one timestamp for this many samples, since few blocks are shorter.
const SAMPLES_PER_TIMESTAMP: usize = 16;

/// A recording ends at this many samples over all channels, which is 1 GiB.
const LONGEST_RECORDING: usize = 1 << 28;

/// What is recorded.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum RecordMode {
    Nothing,
    Inputs,
    /// Only this many of the inputs. Those after them carry live sound.
    FirstInputs(usize),
    /// The outputs, which then do not reach the card.
    OutputsAlone,
}

/// When one block was processed.
#[derive(Clone, Copy)]
struct Timestamp {
    /// The frame of the recording at which the block begins.
    frame: usize,
    time: Duration,
    /// How many frames the inputs had captured by that time.
    captured: usize,
}

#[derive(Clone, Default)]
pub struct TimedRecording {
    pub rate: u32,
    pub channels: Vec<Vec<f32>>,
    timestamps: Vec<Timestamp>,
}

impl TimedRecording {
    pub fn frames(&self) -> usize {
        self.channels.first().map_or(0, Vec::len)
    }

    /// Whether the recording has reached its limit, after which further samples are discarded.
    pub fn is_full(&self) -> bool {
        let channels = self.channels.len();
        (self.frames() + QUEUE_SECONDS * self.rate as usize) * channels > LONGEST_RECORDING
    }

    /// Forgets all that has been collected, for a caller that has stored it and needs no times.
    pub fn clear(&mut self) {
        self.timestamps.clear();
        for channel in &mut self.channels {
            channel.clear();
        }
    }

    /// The timestamp of the block that holds `frame`.
    fn timestamp(&self, frame: f64) -> Option<&Timestamp> {
        let next = self
            .timestamps
            .partition_point(|stamp| stamp.frame as f64 <= frame);
        self.timestamps.get(next.saturating_sub(1))
    }

    /// When an input's frame left the converter, in seconds on the card's clock.
    pub fn captured_at(&self, frame: f64) -> f64 {
        self.timestamp(frame).map_or(0.0, |stamp| {
            stamp.time.as_secs_f64() - (stamp.captured as f64 - frame) / f64::from(self.rate)
        })
    }

    /// When an output's frame would sound if the card and its driver took no time.
    pub fn sent_at(&self, frame: f64) -> f64 {
        self.timestamp(frame).map_or(0.0, |stamp| {
            stamp.time.as_secs_f64() + (frame - stamp.frame as f64) / f64::from(self.rate)
        })
    }
}

/// What the audio thread counts, for the job to read.
struct Counters {
    load: LoadMeter,
    /// How many blocks did not fit into the queue.
    overflows: AtomicU64,
}

pub struct LiveStream {
    _queue_mark: Option<AudioMemory>,
    stream: Box<dyn Stream>,
    counters: Arc<Counters>,
    /// The recorded channels, interleaved.
    samples: Consumer<f32>,
    timestamps: Consumer<Timestamp>,
    pub recording: TimedRecording,
}

impl LiveStream {
    pub fn start(
        card: Box<dyn Card>,
        channel_map: &ChannelMap,
        processor: impl Processor + 'static,
        rate: u32,
        keep: RecordMode,
    ) -> Result<Self> {
        let channels = match keep {
            RecordMode::Nothing => 0,
            RecordMode::Inputs => channel_map.inputs.len(),
            RecordMode::FirstInputs(count) => count,
            RecordMode::OutputsAlone => channel_map.outputs.len(),
        };
        let capacity = QUEUE_SECONDS * rate as usize * channels;
        let (mut sample_sender, samples) = RingBuffer::new(capacity);
        let queue_mark = touch_and_mark(&mut sample_sender);
        let (timestamp_sender, timestamps) = RingBuffer::new(capacity / SAMPLES_PER_TIMESTAMP);
        let counters = Arc::new(Counters {
            load: LoadMeter::new(),
            overflows: AtomicU64::new(0),
        });
        let live_processor = LiveProcessor {
            counters: Arc::clone(&counters),
            samples: sample_sender,
            timestamps: timestamp_sender,
            frames_recorded: 0,
            processor,
            rate,
            keep,
        };
        Ok(Self {
            _queue_mark: queue_mark,
            stream: card.start(channel_map, Box::new(live_processor))?,
            recording: TimedRecording {
                rate,
                channels: vec![Vec::new(); channels],
                timestamps: Vec::new(),
            },
            counters,
            samples,
            timestamps,
        })
    }

    /// Lets a little audio time pass, and adds it to the recording.
    pub fn wait(&mut self) -> Result<()> {
        self.stream.wait()?;
        self.collect()
    }

    /// Like [`LiveStream::wait`], for a caller that has already waited for something else.
    pub fn look(&mut self) -> Result<()> {
        self.stream.look()?;
        self.collect()
    }

    /// Empties the queues into the recording, or discards their content if the recording is full.
    fn collect(&mut self) -> Result<()> {
        let has_room = !self.recording.is_full();
        while let Ok(timestamp) = self.timestamps.pop() {
            if has_room {
                self.recording.timestamps.push(timestamp);
            }
        }
        if let Ok(chunk) = self.samples.read_chunk(self.samples.slots()) {
            let channels = 0..self.recording.channels.len();
            for (channel, sample) in channels.cycle().zip(chunk) {
                if has_room {
                    self.recording.channels[channel].push(sample);
                }
            }
        }
        if self.counters.overflows.load(Relaxed) > 0 {
            return Err(Error::audio(format!(
                "the recording fell {QUEUE_SECONDS} s behind"
            )));
        }
        Ok(())
    }

    pub fn dropouts(&self) -> u64 {
        self.stream.dropouts()
    }

    /// The period that a real card has now.
    pub fn period(&self) -> Option<usize> {
        self.stream.driver_state().period
    }

    pub fn load(&self) -> CpuLoad {
        self.counters.load.summary()
    }
}

/// Writes to all of an empty queue, so that the audio thread meets no page fault in it.
fn touch_and_mark(queue: &mut Producer<f32>) -> Option<AudioMemory> {
    let mut all = queue.write_chunk(queue.slots()).ok()?;
    Some(AudioMemory::mark(all.as_mut_slices().0))
}

/// The half of a [`LiveStream`] stream that runs on the audio thread, around the caller's processor.
struct LiveProcessor<P> {
    processor: P,
    rate: u32,
    keep: RecordMode,
    counters: Arc<Counters>,
    samples: Producer<f32>,
    timestamps: Producer<Timestamp>,
    frames_recorded: usize,
}

impl<P: Processor> Processor for LiveProcessor<P> {
    fn process(&mut self, block: &mut Block) {
        if block.frames == 0 {
            return;
        }
        let start = self.counters.load.start();
        self.processor.process(block);
        match self.keep {
            RecordMode::Nothing => {}
            RecordMode::Inputs => self.record(block, &block.inputs),
            RecordMode::FirstInputs(count) => self.record(block, &block.inputs[..count]),
            RecordMode::OutputsAlone => {
                self.record(block, &block.outputs);
                block.silence_outputs();
            }
        }

        let seconds = block.frames as f64 / f64::from(self.rate);
        self.counters.load.finish(start, seconds);
    }
}

impl<P> LiveProcessor<P> {
    fn record(&mut self, block: &Block, channels: &[Vec<f32>]) {
        // If this timestamp does not fit, the block is timed from the timestamp before it.
        let _ = self.timestamps.push(Timestamp {
            frame: self.frames_recorded,
            time: block.time,
            captured: self.frames_recorded + block.frames + block.backlog,
        });
        self.frames_recorded += block.frames;

        let Ok(chunk) = self
            .samples
            .write_chunk_uninit(block.frames * channels.len())
        else {
            self.counters.overflows.fetch_add(1, Relaxed);
            return;
        };
        let interleaved =
            (0..block.frames).flat_map(|n| channels.iter().map(move |channel| channel[n]));
        chunk.fill_from_iter(interleaved);
    }
}
