//! Reads the rig file, which says what is in the room and how it is wired.
//!
//! A [`Rig`] has passed every check that needs no device. [`Devices`] opens the rig's devices, and
//! makes the remaining checks before any sound is played.

pub mod calibration;
mod channels;
mod check;
pub mod discovery;
mod equipment;
mod headphone_card;
mod open;
mod requests;
mod route;
mod setup;
mod simulation;
mod source;
mod speaker_choice;
mod table_note;
mod tables;

use std::path::{Path, PathBuf};

use serde::Deserialize;

pub use headphone_card::HeadphoneCard;
pub use open::Devices;
pub use route::Route;
pub use setup::Setup;
pub use source::TomlFile;
pub use source::advice::suggest_word;
pub use table_note::TableNote;
pub use tables::*;

use crate::analysis::figures::usable::HIGHEST_OF_SUBWOOFER;
use crate::analysis::schedule::{Mode, Schedule, SpeakerProfile};
use crate::dsp::sweep::{Law, Sweep};
use crate::dsp::{gain, samples};
use crate::error::Result;
use crate::finding::Code;
use crate::geometry::speakers::Loudspeaker;
use crate::{files, input_warnings, sim, tracker, turntable};

const FORMAT: i64 = 1;

/// The limit for a rig file, in bytes. A rig of 256 loudspeakers takes 30 KiB.
const LARGEST_FILE: u64 = 256 * 1024;

/// Headphones sit on the ears, so their test signals stay below this level in dBFS by default.
const LOUDEST_DEFAULT_HEADPHONE_LEVEL: f64 = -30.0;

/// A sweep covers the audible band by default, in Hz.
const LOWEST_AUDIBLE: f64 = 20.0;
const HIGHEST_AUDIBLE: f64 = 20000.0;

/// The default band ends at this share of the sample rate, below a converter's anti-aliasing
/// filter.
const USABLE_SHARE_OF_RATE: f64 = 0.46;

/// By default a take allows for a round trip of this many seconds in converters and network audio,
/// and for this many buffers in the drivers.
const DEFAULT_LATENCY_SECONDS: f64 = 0.25;
const DEFAULT_LATENCY_BUFFERS: usize = 8;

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
    /// This is empty in a rig that plays only on headphones.
    #[serde(default, rename = "speaker")]
    pub speakers: Vec<Speaker>,
    /// It has no inputs in a rig that only plays.
    #[serde(default)]
    pub receiver: Receiver,
    pub headphones: Option<Headphones>,
    /// The card that the headphones' outputs count on, unless that is the card of `audio`.
    #[serde(skip)]
    pub headphone_card: Option<HeadphoneCard>,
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
    /// The file's path and text, so that errors can point at its lines.
    #[serde(skip)]
    pub source: TomlFile,
}

impl Rig {
    pub fn load(path: &Path) -> Result<Self> {
        Self::parse(path, &files::read_text(path, LARGEST_FILE)?)
    }

    /// Reads and checks `text` as the content of the rig file at `path`.
    pub fn parse(path: &Path, text: &str) -> Result<Self> {
        let (mut rig, source): (Self, _) = TomlFile::read(path, text, FORMAT)?;
        rig.source = source;
        rig.headphone_card = HeadphoneCard::of(&rig);
        if rig.sweep.kind == Law::Linear && !rig.source.has("sweep.mode") {
            rig.sweep.mode = Mode::Sequential;
        }
        check::check(&rig)?;
        Ok(rig)
    }

    /// The same rig. If `sequential`, its sweeps play one after the other instead of overlapping.
    pub fn sequential_if(mut self, sequential: bool) -> Result<Self> {
        if sequential {
            self.sweep.mode = Mode::Sequential;
            check::check(&self)?;
        }
        Ok(self)
    }

    /// Resolves a path from the rig file, which is relative to that file's folder.
    pub fn resolve(&self, path: &str) -> PathBuf {
        let folder = self.source.path.parent().unwrap_or(Path::new(""));
        folder.join(path)
    }

    /// The path of a file in the rig's calibration folder. For the rig `lab.toml` and the ending
    /// `levels.toml`, the file is named `lab.levels.toml`.
    pub fn calibration_path(&self, ending: &str) -> PathBuf {
        let mut name = self.source.path.file_stem().unwrap_or_default().to_owned();
        name.push(format!(".{ending}"));
        self.resolve(&self.calibration.folder).join(name)
    }

    /// The file that `calibrate headphones` writes by default.
    pub fn headphone_responses(&self) -> PathBuf {
        self.calibration_path("headphones.sofa")
    }

    /// The rig file and the files that it names. No command's output may replace one of them.
    pub fn files(&self) -> Vec<PathBuf> {
        let mut names: Vec<&String> = Vec::new();
        if let Some(tracker) = &self.tracker {
            names.extend(&tracker.file);
            names.extend(&tracker.port);
        }
        names.extend(&self.receiver.corrections);
        names.extend(&self.sim.hrir);

        let mut files: Vec<PathBuf> = names.iter().map(|name| self.resolve(name)).collect();
        files.extend(self.equaliser(None));
        files.push(self.source.path.clone());
        files
    }

    /// The level of test signals on the headphones, in dBFS.
    pub fn headphone_level(&self) -> f64 {
        let stated = self
            .headphones
            .as_ref()
            .and_then(|headphones| headphones.level);
        stated.unwrap_or(self.sweep.level.min(LOUDEST_DEFAULT_HEADPHONE_LEVEL))
    }

    /// Sweeps do not pass a limiter, which would distort them. Whoever has set `max_spl` must know.
    pub fn warn_that_sweeps_are_not_limited(&self) {
        if self.source.has("playback.max_spl") {
            let message = format!(
                "`max_spl` in {} limits playback only, and not this command's sweeps: `level` in [sweep] and in [headphones] sets how loud they are",
                self.source.path.display()
            );
            input_warnings::warn(Code::MaxSplInactive, message);
        }
    }

    /// The file of the headphones' equaliser: the one `asked` for, or else the one in the rig file.
    pub fn equaliser(&self, asked: Option<&Path>) -> Option<PathBuf> {
        if let Some(asked) = asked {
            return Some(asked.to_owned());
        }
        let name = self.headphones.as_ref()?.equaliser.as_ref()?;
        Some(self.resolve(name))
    }

    pub fn loudspeakers(&self) -> Vec<Loudspeaker> {
        let loudspeaker = |speaker: &Speaker| Loudspeaker {
            place: speaker.place(),
            description: speaker.description(),
        };
        self.speakers.iter().map(loudspeaker).collect()
    }

    /// Whether the microphones are a left and a right ear.
    pub fn is_binaural(&self) -> bool {
        self.receiver
            .binaural
            .unwrap_or(self.receiver.inputs.len() == 2)
    }

    /// The sweep's lowest and highest frequency in Hz. The default is the audible band, as far as
    /// the sample rate allows.
    pub fn band(&self) -> [f64; 2] {
        let usable = USABLE_SHARE_OF_RATE * f64::from(self.audio.sample_rate);
        let default = [LOWEST_AUDIBLE, usable.min(HIGHEST_AUDIBLE)];
        self.sweep.band.unwrap_or(default)
    }

    /// The band in Hz in which a loudspeaker is measured: the part of the sweep's band that it plays.
    pub fn speaker_band(&self, index: usize) -> [f64; 2] {
        let speaker = &self.speakers[index];
        let [low, high] = self.band();
        match speaker.band {
            Some([own_low, own_high]) => [low.max(own_low), high.min(own_high)],
            None if speaker.subwoofer => [low, high.min(HIGHEST_OF_SUBWOOFER)],
            None => [low, high],
        }
    }

    /// When each loudspeaker plays its sweep within a take.
    pub fn schedule(&self) -> Schedule {
        let settings = &self.sweep;
        let sweep = Sweep {
            law: settings.kind,
            seconds: settings.seconds,
            band: self.band(),
            amplitude: gain(settings.level),
        };
        let profiles = self
            .speakers
            .iter()
            .enumerate()
            .map(|(index, speaker)| SpeakerProfile {
                band: self.speaker_band(index),
                is_subwoofer: speaker.subwoofer,
                delay_seconds: speaker.delay.0 / 1000.0,
            });
        Schedule::new(
            self.audio.sample_rate,
            sweep,
            profiles.collect(),
            settings.response,
            settings.harmonics,
            settings.mode,
        )
    }

    /// The longest round trip from an output to an input that a take allows for, in samples.
    pub fn max_latency(&self) -> usize {
        let audio = &self.audio;
        if let Some(seconds) = audio.max_latency {
            return samples(seconds, audio.sample_rate);
        }
        samples(DEFAULT_LATENCY_SECONDS, audio.sample_rate)
            + DEFAULT_LATENCY_BUFFERS * audio.buffer as usize
    }
}
