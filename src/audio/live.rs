//! A stream that runs on while its owner does other things. It times every callback, and can keep
//! a recording, with the clock's time of each block.

#![deny(clippy::disallowed_types)]

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use rtrb::{Consumer, Producer, RingBuffer};
use serde::Serialize;

use super::{Block, Card, ChannelMap, Processor, Stream};
use crate::error::{Error, Result};
use crate::stats::rounded;

/// The owner may leave the recording alone for this many seconds.
const SLACK_SECONDS: usize = 20;

/// In samples over all channels: 1 GiB. A recording ends there.
const LONGEST_RECORDING: usize = 1 << 28;

/// Callback times are counted in so many classes per period, up to two periods.
const CLASSES: usize = 10_000;

/// What is recorded.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Keep {
    Nothing,
    Inputs,
    /// The outputs, which then do not reach the card.
    OutputsAlone,
}

/// When the block that begins with `frame` was processed.
#[derive(Clone, Copy)]
struct Stamp {
    frame: usize,
    time: Duration,
    /// The inputs had got this far by then.
    captured: usize,
}

/// The time spent in callbacks, in percent of the time that they cover.
#[derive(Clone, Debug, Serialize)]
pub struct Load {
    pub callbacks: u64,
    pub mean_percent: f64,
    pub p999_percent: f64,
    pub worst_percent: f64,
}

struct Tally {
    counts: Vec<AtomicU64>,
    /// In classes.
    sum: AtomicU64,
    worst: AtomicU64,
    overflows: AtomicU64,
}

#[derive(Default)]
pub struct Recording {
    pub rate: u32,
    pub channels: Vec<Vec<f32>>,
    stamps: Vec<Stamp>,
}

impl Recording {
    pub fn frames(&self) -> usize {
        self.channels.first().map_or(0, Vec::len)
    }

    pub fn is_full(&self) -> bool {
        let channels = self.channels.len();
        (self.frames() + SLACK_SECONDS * self.rate as usize) * channels > LONGEST_RECORDING
    }

    fn stamp(&self, frame: f64) -> Option<&Stamp> {
        let later = self.stamps.partition_point(|own| own.frame as f64 <= frame);
        self.stamps.get(later.saturating_sub(1))
    }

    /// When an input's frame left the converter, in seconds on the card's clock.
    pub fn captured_at(&self, frame: f64) -> f64 {
        self.stamp(frame).map_or(0.0, |stamp| {
            stamp.time.as_secs_f64() - (stamp.captured as f64 - frame) / f64::from(self.rate)
        })
    }

    /// When an output's frame would sound if the card and its driver took no time.
    pub fn sent_at(&self, frame: f64) -> f64 {
        self.stamp(frame).map_or(0.0, |stamp| {
            stamp.time.as_secs_f64() + (frame - stamp.frame as f64) / f64::from(self.rate)
        })
    }
}

pub struct Live {
    stream: Box<dyn Stream>,
    tally: Arc<Tally>,
    samples: Consumer<f32>,
    stamping: Consumer<Stamp>,
    pub recording: Recording,
}

impl Live {
    pub fn start(
        card: Box<dyn Card>,
        patch: &ChannelMap,
        processor: impl Processor + 'static,
        rate: u32,
        keep: Keep,
    ) -> Result<Self> {
        let channels = match keep {
            Keep::Nothing => 0,
            Keep::Inputs => patch.inputs.len(),
            Keep::OutputsAlone => patch.outputs.len(),
        };
        let room = SLACK_SECONDS * rate as usize * channels;
        let (sample_sink, samples) = RingBuffer::new(room);
        let (stamp_sink, stamping) = RingBuffer::new(room / 16);
        let tally = Arc::new(Tally {
            counts: (0..2 * CLASSES).map(|_| AtomicU64::new(0)).collect(),
            sum: 0.into(),
            worst: 0.into(),
            overflows: 0.into(),
        });
        let watched = Watched {
            tally: Arc::clone(&tally),
            samples: sample_sink,
            stamps: stamp_sink,
            frame: 0,
            processor,
            rate,
            keep,
        };
        Ok(Self {
            stream: card.start(patch, Box::new(watched))?,
            recording: Recording {
                rate,
                channels: vec![Vec::new(); channels],
                stamps: Vec::new(),
            },
            tally,
            samples,
            stamping,
        })
    }

    /// Lets a little audio time pass, and adds it to the recording.
    pub fn wait(&mut self) -> Result<()> {
        self.stream.wait()?;
        self.collect()
    }

    /// The same for a caller that has done its own waiting.
    pub fn look(&mut self) -> Result<()> {
        self.stream.look()?;
        self.collect()
    }

    fn collect(&mut self) -> Result<()> {
        let (channels, is_full) = (self.recording.channels.len(), self.recording.is_full());
        let stamps = std::iter::from_fn(|| self.stamping.pop().ok());
        self.recording.stamps.extend(stamps.filter(|_| !is_full));
        if let Ok(chunk) = self.samples.read_chunk(self.samples.slots()) {
            for (channel, sample) in (0..channels).cycle().zip(chunk).filter(|_| !is_full) {
                self.recording.channels[channel].push(sample);
            }
        }
        match self.tally.overflows.load(Relaxed) {
            0 => Ok(()),
            _ => Err(Error::audio(format!(
                "the recording fell {SLACK_SECONDS} s behind"
            ))),
        }
    }

    pub fn dropouts(&self) -> u64 {
        self.stream.dropouts()
    }

    pub fn load(&self) -> Load {
        let counts: Vec<u64> = self
            .tally
            .counts
            .iter()
            .map(|own| own.load(Relaxed))
            .collect();
        let (callbacks, mut above) = (counts.iter().sum::<u64>(), 0);
        let class = counts.iter().rposition(|count| {
            above += count;
            above > callbacks / 1000
        });
        let percent = |classes: f64| rounded(100.0 * classes / CLASSES as f64, 2);
        Load {
            callbacks,
            mean_percent: percent(self.tally.sum.load(Relaxed) as f64 / callbacks.max(1) as f64),
            p999_percent: percent(class.unwrap_or(0) as f64),
            worst_percent: percent(self.tally.worst.load(Relaxed) as f64),
        }
    }
}

/// The audio thread's half.
struct Watched<P> {
    processor: P,
    rate: u32,
    keep: Keep,
    tally: Arc<Tally>,
    samples: Producer<f32>,
    stamps: Producer<Stamp>,
    frame: usize,
}

impl<P: Processor> Processor for Watched<P> {
    fn process(&mut self, block: &mut Block) {
        if block.frames == 0 {
            return;
        }
        let start = Instant::now();
        self.processor.process(block);
        match self.keep {
            Keep::Nothing => {}
            Keep::Inputs => self.record(block, &block.inputs),
            Keep::OutputsAlone => {
                self.record(block, &block.outputs);
                block.outputs.iter_mut().for_each(|own| own.fill(0.0));
            }
        }

        let periods = start.elapsed().as_secs_f64() * f64::from(self.rate) / block.frames as f64;
        let class = (periods * CLASSES as f64).round() as usize;
        self.tally.counts[class.min(2 * CLASSES - 1)].fetch_add(1, Relaxed);
        self.tally.sum.fetch_add(class as u64, Relaxed);
        self.tally.worst.fetch_max(class as u64, Relaxed);
    }
}

impl<P> Watched<P> {
    fn record(&mut self, block: &Block, channels: &[Vec<f32>]) {
        // A stamp that does not fit is made up for by the one before it.
        let _ = self.stamps.push(Stamp {
            frame: self.frame,
            time: block.time,
            captured: self.frame + block.frames + block.backlog,
        });
        self.frame += block.frames;
        let frames = (0..block.frames).flat_map(|n| channels.iter().map(move |own| own[n]));
        match self
            .samples
            .write_chunk_uninit(block.frames * channels.len())
        {
            Ok(room) => drop(room.fill_from_iter(frames)),
            Err(_) => drop(self.tally.overflows.fetch_add(1, Relaxed)),
        }
    }
}
