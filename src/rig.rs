//! The rig file: what is in the room and how it is wired. A [`Rig`] has passed every check that
//! needs no device, and [`Devices`] makes the rest before any sound.

pub mod calibration;
mod check;
pub mod discovery;
mod open;
mod requests;
mod route;
mod setup;
mod source;
mod table_note;
mod tables;

use std::path::{Path, PathBuf};

use serde::Deserialize;

pub use open::Devices;
pub use route::Route;
pub use setup::Setup;
pub use source::Source;
pub use source::advice::nearest;
pub use table_note::TableNote;
pub use tables::*;

use crate::analysis::fault::Names;
use crate::analysis::schedule::{Mode, Schedule};
use crate::audio::Channel;
use crate::dsp::sweep::{Law, Sweep};
use crate::dsp::{gain, samples};
use crate::error::{Error, Result};
use crate::{files, sim, tracker, turntable};

const FORMAT: i64 = 1;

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
    #[serde(default)]
    pub calibration: CalibrationSettings,
    pub tracker: Option<tracker::Settings>,
    pub buttons: Option<tracker::buttons::Settings>,
    #[serde(default)]
    pub playback: Playback,
    #[serde(default)]
    pub sim: sim::Settings,
    #[serde(skip)]
    pub source: Source,
}

impl Rig {
    pub fn load(path: &Path) -> Result<Self> {
        Self::parse(path, &files::read_text(path, LARGEST_FILE)?)
    }

    /// `path` only names the text in messages.
    pub fn parse(path: &Path, text: &str) -> Result<Self> {
        let (mut rig, source): (Self, _) = Source::read(path, text, FORMAT)?;
        rig.source = source;
        if rig.sweep.kind == Law::Linear && !rig.source.has("sweep.mode") {
            rig.sweep.mode = Mode::Sequential;
        }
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

    /// A path that the rig file gives, which is relative to it.
    pub fn resolve(&self, path: &str) -> PathBuf {
        self.source
            .path
            .parent()
            .unwrap_or(Path::new(""))
            .join(path)
    }

    /// A file that belongs to this rig: `lab.levels.toml` for `levels.toml` and the rig `lab.toml`.
    pub fn companion(&self, ending: &str) -> PathBuf {
        let mut name = self.source.path.file_stem().unwrap_or_default().to_owned();
        name.push(format!(".{ending}"));
        self.resolve(&self.calibration.folder).join(name)
    }

    /// Where `calibrate headphones` writes unless it is told otherwise.
    pub fn headphone_responses(&self) -> PathBuf {
        self.companion("headphones.sofa")
    }

    /// The rig file and those that it names, which no output may replace.
    pub fn files(&self) -> Vec<PathBuf> {
        let tracks = self
            .tracker
            .iter()
            .flat_map(|own| own.file.iter().chain(&own.port));
        let named = tracks
            .chain(&self.receiver.corrections)
            .chain(&self.sim.hrir)
            .map(|own| self.resolve(own));
        named
            .chain(self.equaliser(None))
            .chain([self.source.path.clone()])
            .collect()
    }

    pub fn require_headphones(&self) -> Result<&Headphones> {
        self.headphones.as_ref().ok_or_else(|| {
            Error::input("this rig has no headphones").help("add [headphones] with their `outputs`")
        })
    }

    /// Of test signals, in dBFS. Headphones sit on the ears, so it is low unless the file sets it.
    pub fn headphone_level(&self) -> f64 {
        let stated = self.headphones.as_ref().and_then(|own| own.level);
        stated.unwrap_or(self.sweep.level.min(-30.0))
    }

    /// The file of the headphones' equaliser: the one `asked` for, or else the rig's own.
    pub fn equaliser(&self, asked: Option<&Path>) -> Option<PathBuf> {
        let own = self
            .headphones
            .as_ref()
            .and_then(|own| own.equaliser.as_ref());
        asked
            .map(Path::to_owned)
            .or_else(|| Some(self.resolve(own?)))
    }

    pub fn is_binaural(&self) -> bool {
        self.receiver
            .binaural
            .unwrap_or(self.receiver.inputs.len() == 2)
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
            law: self.sweep.kind,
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
        let microphone = |(n, input): (usize, &Channel)| match self.is_binaural() {
            true => format!("the {} ear (input {input})", ["left", "right"][n]),
            false => format!("microphone {} (input {input})", n + 1),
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
