//! Sound cards. A [`Card`] calls a [`Processor`] with a block of inputs and a block of outputs.
//!
//! [`cpal`] and [`jack`] are the drivers. On top of any card, [`play_record`] records takes,
//! [`live`] runs continuous playback, and [`monitored`] adds meters and a mute switch. Every
//! card of a rig is [`guarded`] against samples that are not numbers or exceed full scale.
//! Headphones may be on a second card: [`cards`] runs two as one, and the [`clock_bridge`] carries
//! sound between them.
//! A real card's priority, locked memory and period are looked after by [`real_time`].
//!
//! A processor runs on the audio thread: it must not allocate, free, lock, log or touch a file.

mod bridge;
pub mod bridged;
pub mod cards;
pub mod clock_bridge;
pub mod cpal;
pub mod guarded;
pub mod jack;
pub mod jack_server;
pub mod live;
pub mod monitored;
pub mod pipewire;
pub mod play_record;
mod priority;
pub mod real_time;
mod watchdog;

use std::fmt;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use self::priority::Priority;
use crate::clock::uptime;
use crate::error::Result;
use crate::memory_lock::AudioMemory;

/// Drivers cut longer callbacks into blocks of this many frames.
pub const LONGEST_BLOCK: usize = 4096;

/// The audio system through which a card is reached.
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
    /// The channel's index, counted from 0.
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

/// The samples of one callback, for every channel of a [`ChannelMap`]. The outputs start out silent.
pub struct Block {
    _marks: Vec<AudioMemory>,
    pub frames: usize,
    /// When the callback began, on the card's clock.
    pub time: Duration,
    /// How many frames the inputs had captured by that time, beyond those of this block.
    pub backlog: usize,
    pub inputs: Vec<Vec<f32>>,
    pub outputs: Vec<Vec<f32>>,
}

impl Block {
    pub fn new(channel_map: &ChannelMap) -> Self {
        let inputs = vec![vec![0.0; LONGEST_BLOCK]; channel_map.inputs.len()];
        let outputs = vec![vec![0.0; LONGEST_BLOCK]; channel_map.outputs.len()];
        Self {
            _marks: AudioMemory::mark_channels(inputs.iter().chain(&outputs)),
            frames: LONGEST_BLOCK,
            time: uptime(),
            backlog: 0,
            inputs,
            outputs,
        }
    }

    /// Fills the block with `frames` of silence. Up to [`LONGEST_BLOCK`] this does not allocate.
    pub fn clear(&mut self, frames: usize) {
        self.frames = frames;
        for channel in self.inputs.iter_mut().chain(&mut self.outputs) {
            channel.clear();
            channel.resize(frames, 0.0);
        }
    }

    fn silence_outputs(&mut self) {
        for output in &mut self.outputs {
            output.fill(0.0);
        }
    }
}

pub trait Processor: Send {
    fn process(&mut self, block: &mut Block);
}

/// A card's numbers of channels, and its sample rates.
#[derive(Clone, Debug, Serialize)]
pub struct Capabilities {
    pub inputs: usize,
    pub outputs: usize,
    /// Each entry is the lowest and the highest rate of a range, in Hz.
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
pub struct CardListing {
    /// What to write as `device` in a rig file.
    pub device: String,
    pub description: String,
    #[serde(flatten)]
    pub capabilities: Capabilities,
}

/// A card that has been found and makes no sound yet.
pub trait Card {
    fn offer(&self) -> Capabilities;

    /// The number of frames that most callbacks will have.
    fn period(&self) -> usize;

    /// Starts calling `processor`. The card must have all the channels in `channel_map`.
    fn start(
        self: Box<Self>,
        channel_map: &ChannelMap,
        processor: Box<dyn Processor>,
    ) -> Result<Box<dyn Stream>>;
}

/// A running card. Dropping it stops the sound.
pub trait Stream {
    /// Lets a little audio time pass. Fails when the card is gone.
    fn wait(&mut self) -> Result<()>;

    /// Like [`Stream::wait`], for a caller that has already waited for something else. A real card
    /// is only checked, while the simulated card must still let time pass.
    fn look(&mut self) -> Result<()> {
        self.wait()
    }

    /// How often the driver has reported lost samples. Drivers miss some losses, and report some
    /// that did not happen.
    fn dropouts(&self) -> u64;

    /// Only a real card has a driver.
    fn driver_state(&self) -> DriverState {
        DriverState::default()
    }
}

/// How a driver runs a stream now, as far as that is known.
#[derive(Clone, Copy, Default)]
pub struct DriverState {
    /// The frames in a callback.
    pub period: Option<usize>,
    /// The worst priority among the driver's threads.
    pub priority: Option<Priority>,
}
