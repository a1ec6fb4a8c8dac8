//! The rig file: what is in the room and how it is wired. A [`Rig`] has passed every check that
//! needs no device, and [`Devices`] makes the rest before any sound.

mod check;
mod open;
mod setup;
mod source;

use std::path::Path;

use serde::Deserialize;

pub use open::Devices;
pub use setup::Setup;
pub use source::Source;

use crate::analysis::fault::Names;
use crate::analysis::schedule::{Mode, Schedule};
use crate::audio::{Channel, Host};
use crate::dsp::sweep::Sweep;
use crate::dsp::{gain, samples};
use crate::error::Result;
use crate::geometry::Point;
use crate::{files, sim, turntable};

const FORMAT: i64 = 1;

/// The lowest and the highest, in Hz.
pub const SAMPLE_RATES: [u32; 2] = [8000, 384_000];

/// In bytes. A rig of 256 loudspeakers takes 30 KiB.
const LARGEST_FILE: u64 = 256 * 1024;

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Rig {
    #[serde(default, rename = "format")]
    _format: Option<i64>,
    #[serde(default)]
    pub name: String,
    pub audio: Audio,
    #[serde(default, rename = "loopback")]
    pub loopbacks: Vec<Loopback>,
    #[serde(rename = "speaker")]
    pub speakers: Vec<Speaker>,
    pub receiver: Receiver,
    pub headphones: Option<Headphones>,
    #[serde(default)]
    pub turntable: turntable::Settings,
    #[serde(default)]
    pub sweep: SweepSettings,
    #[serde(default)]
    pub quality: Quality,
    #[serde(default)]
    pub dataset: Credits,
    pub tracker: Option<Tracker>,
    #[serde(default)]
    pub sim: sim::Settings,
    #[serde(skip)]
    pub source: Source,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Audio {
    pub host: Host,
    pub device: Option<String>,
    /// For hosts that list a card's inputs as a device of their own.
    pub input_device: Option<String>,
    #[serde(default = "constant::<48000>")]
    pub sample_rate: u32,
    #[serde(default = "constant::<1024>")]
    pub buffer: u32,
    /// The longest round trip that a take allows for, in seconds.
    pub max_latency: Option<f64>,
}

fn constant<const VALUE: u32>() -> u32 {
    VALUE
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Loopback {
    pub output: Channel,
    pub input: Channel,
    /// The outputs on the same converter.
    #[serde(default)]
    pub serves: Vec<Channel>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Speaker {
    pub name: String,
    pub output: Channel,
    pub azimuth: f64,
    #[serde(default)]
    pub elevation: f64,
    pub distance: f64,
}

impl Speaker {
    pub fn place(&self) -> Point {
        Point::from_spherical(self.azimuth, self.elevation, self.distance)
    }
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Receiver {
    #[serde(default)]
    pub name: String,
    pub inputs: Vec<Channel>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Headphones {
    pub outputs: Vec<Channel>,
}

/// No command opens a tracker, so its section is only checked.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Tracker {
    pub kind: String,
    #[serde(rename = "preset")]
    _preset: Option<String>,
    #[serde(rename = "listen")]
    _listen: Option<String>,
    #[serde(rename = "port")]
    _port: Option<String>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct SweepSettings {
    pub seconds: f64,
    pub band: Option<[f64; 2]>,
    pub level: f64,
    /// Seconds kept of each response.
    pub response: f64,
    /// The highest harmonic that is kept out of the preceding loudspeaker's response.
    pub harmonics: u32,
    pub mode: Mode,
}

impl Default for SweepSettings {
    fn default() -> Self {
        Self {
            seconds: 3.0,
            band: None,
            level: -20.0,
            response: 0.5,
            harmonics: 5,
            mode: Mode::Overlapped,
        }
    }
}

#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Quality {
    /// How often a bad take is repeated.
    pub retries: u32,
    pub min_snr: f64,
    /// The largest difference below 1 kHz, in dB, that the closing check lets pass.
    pub max_drift: f64,
}

impl Default for Quality {
    fn default() -> Self {
        Self {
            retries: 3,
            min_snr: 40.0,
            max_drift: -15.0,
        }
    }
}

/// The rig file's `[dataset]`: text for the SOFA file's attributes.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Credits {
    pub author: String,
    pub organization: String,
    pub license: Option<String>,
    pub room: Option<String>,
}

impl Rig {
    pub fn load(path: &Path) -> Result<Self> {
        Self::parse(path, &files::read_text(path, LARGEST_FILE)?)
    }

    /// `path` only names the text in messages.
    pub fn parse(path: &Path, text: &str) -> Result<Self> {
        let (mut rig, source): (Self, _) = Source::read(path, text, FORMAT)?;
        rig.source = source;
        check::check(&rig)?;
        Ok(rig)
    }

    /// The same rig, with one sweep after the other if `sequential`.
    pub fn sequential_if(mut self, sequential: bool) -> Result<Self> {
        if sequential {
            self.sweep.mode = Mode::Sequential;
            check::check(&self)?;
        }
        Ok(self)
    }

    /// Without a stated band: the audible one, as far as the sample rate allows.
    pub fn band(&self) -> [f64; 2] {
        let top = (0.46 * f64::from(self.audio.sample_rate)).min(20000.0);
        self.sweep.band.unwrap_or([20.0, top])
    }

    pub fn schedule(&self) -> Schedule {
        let SweepSettings {
            seconds,
            level,
            response,
            harmonics,
            mode,
            ..
        } = self.sweep;
        let sweep = Sweep {
            seconds,
            band: self.band(),
            amplitude: gain(level),
        };
        Schedule::new(
            self.audio.sample_rate,
            sweep,
            self.speakers.len(),
            response,
            harmonics,
            mode,
        )
    }

    /// In samples. The default covers converters, network audio, and the drivers' buffers.
    pub fn max_latency(&self) -> usize {
        let Audio {
            sample_rate,
            buffer,
            max_latency,
            ..
        } = self.audio;
        max_latency.map_or(
            samples(0.25, sample_rate) + 8 * buffer as usize,
            |seconds| samples(seconds, sample_rate),
        )
    }

    /// The converter that feeds `output`, as an index into the loopbacks.
    pub fn converter(&self, output: Channel) -> usize {
        self.loopbacks
            .iter()
            .position(|wire| wire.serves.contains(&output))
            .unwrap_or(0)
    }

    pub fn names(&self) -> Names {
        let inputs = &self.receiver.inputs;
        let microphone = |(n, input): (usize, &Channel)| match inputs.len() {
            2 => format!("the {} ear (input {input})", ["left", "right"][n]),
            _ => format!("microphone {} (input {input})", n + 1),
        };
        let speaker =
            |speaker: &Speaker| format!("loudspeaker {} (output {})", speaker.name, speaker.output);
        let loopback = |wire: &Loopback| {
            format!(
                "the loopback from output {} to input {}",
                wire.output, wire.input
            )
        };
        Names {
            speakers: self.speakers.iter().map(speaker).collect(),
            microphones: inputs.iter().enumerate().map(microphone).collect(),
            loopbacks: self.loopbacks.iter().map(loopback).collect(),
        }
    }

    /// Every input with the key that names it: the microphones, then the loopbacks.
    pub fn inputs(&self) -> Vec<(Channel, String)> {
        let microphones = keyed(self.receiver.inputs.iter().copied(), "receiver.inputs.#");
        microphones
            .chain(keyed(
                self.loopbacks.iter().map(|wire| wire.input),
                "loopback.#.input",
            ))
            .collect()
    }

    /// Every output with the key that names it: loudspeakers, loopbacks, then headphones.
    pub fn outputs(&self) -> Vec<(Channel, String)> {
        let headphones = self
            .headphones
            .iter()
            .flat_map(|pair| pair.outputs.iter().copied());
        keyed(
            self.speakers.iter().map(|speaker| speaker.output),
            "speaker.#.output",
        )
        .chain(keyed(
            self.loopbacks.iter().map(|wire| wire.output),
            "loopback.#.output",
        ))
        .chain(keyed(headphones, "headphones.outputs.#"))
        .collect()
    }
}

fn keyed(
    channels: impl Iterator<Item = Channel>,
    key: &str,
) -> impl Iterator<Item = (Channel, String)> {
    channels
        .enumerate()
        .map(move |(n, channel)| (channel, key.replace('#', &n.to_string())))
}
