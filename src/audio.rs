//! Sound cards. A [`Card`] calls a [`Processor`] with a block of inputs and a block of outputs.
//!
//! A processor runs on the audio thread: it must not allocate, free, lock, log or touch a file.

mod bridge;
pub mod cpal;
pub mod jack;
pub mod live;
pub mod monitored;
pub mod play_record;
mod watchdog;

use std::fmt;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::clock::uptime;
use crate::error::Result;

/// Drivers cut longer callbacks into blocks of this many frames.
pub const LONGEST_BLOCK: usize = 4096;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Host {
    Sim,
    Jack,
    Alsa,
    CoreAudio,
    Wasapi,
    Asio,
}

impl fmt::Display for Host {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&format!("{self:?}").to_lowercase())
    }
}

/// A channel as users count them, from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Channel(pub u16);

impl Channel {
    pub fn index(self) -> usize {
        usize::from(self.0) - 1
    }
}

impl fmt::Display for Channel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// The channels that a processor uses, in the order in which it sees them.
#[derive(Clone, Debug)]
pub struct ChannelMap {
    pub inputs: Vec<Channel>,
    pub outputs: Vec<Channel>,
}

/// One stretch of every channel of a [`ChannelMap`]. Outputs start out silent.
pub struct Block {
    pub frames: usize,
    /// When its callback began, on the card's clock.
    pub time: Duration,
    /// Frames that the inputs had captured by then, beyond those of this block.
    pub backlog: usize,
    pub inputs: Vec<Vec<f32>>,
    pub outputs: Vec<Vec<f32>>,
}

impl Block {
    pub fn new(patch: &ChannelMap) -> Self {
        Self {
            frames: LONGEST_BLOCK,
            time: uptime(),
            backlog: 0,
            inputs: vec![vec![0.0; LONGEST_BLOCK]; patch.inputs.len()],
            outputs: vec![vec![0.0; LONGEST_BLOCK]; patch.outputs.len()],
        }
    }

    /// Makes it `frames` of silence. Up to [`LONGEST_BLOCK`] this does not allocate.
    pub fn clear(&mut self, frames: usize) {
        self.frames = frames;
        for channel in self.inputs.iter_mut().chain(&mut self.outputs) {
            channel.clear();
            channel.resize(frames, 0.0);
        }
    }
}

pub trait Processor: Send {
    fn process(&mut self, block: &mut Block);
}

/// What a card has.
#[derive(Clone, Debug, Serialize)]
pub struct Capabilities {
    pub inputs: usize,
    pub outputs: usize,
    /// Ranges in Hz, both ends included.
    pub sample_rates: Vec<[u32; 2]>,
}

impl Capabilities {
    pub fn has_rate(&self, rate: u32) -> bool {
        self.sample_rates
            .iter()
            .any(|[low, high]| (*low..=*high).contains(&rate))
    }

    pub fn describe_rates(&self) -> String {
        let range = |[low, high]: &[u32; 2]| {
            if low == high {
                low.to_string()
            } else {
                format!("{low} to {high}")
            }
        };
        let ranges: Vec<String> = self.sample_rates.iter().map(range).collect();
        format!("{} Hz", ranges.join(", "))
    }
}

/// A card as `aurig devices` lists it.
#[derive(Clone, Debug, Serialize)]
pub struct Listing {
    /// What to write as `device` in a rig file.
    pub device: String,
    pub description: String,
    #[serde(flatten)]
    pub offer: Capabilities,
}

/// A card that has been found and makes no sound yet.
pub trait Card {
    fn offer(&self) -> Capabilities;

    /// The frames that most callbacks will have.
    fn period(&self) -> usize;

    /// `patch` must lie within the offer.
    fn start(
        self: Box<Self>,
        patch: &ChannelMap,
        processor: Box<dyn Processor>,
    ) -> Result<Box<dyn Stream>>;
}

/// A running card. Dropping it stops the sound.
pub trait Stream {
    /// Lets a little audio time pass. Fails when the card is gone.
    fn wait(&mut self) -> Result<()>;

    /// The same for a caller that has done its own waiting, where time passes by itself.
    fn look(&mut self) -> Result<()> {
        self.wait()
    }

    /// How often the driver has reported lost samples. It misses some and imagines others.
    fn dropouts(&self) -> u64;
}
