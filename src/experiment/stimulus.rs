//! What is played: a sound file, or bursts of noise.

use std::path::Path;

use serde::Deserialize;

use crate::dsp::loudness::loudness;
use crate::dsp::{samples, seeded, stimuli};
use crate::error::{Error, Result};
use crate::formats::sound::{self, Sound, resampler};
use crate::rig::Source;

const LONGEST_SECONDS: f64 = 300.0;

/// In LKFS. A quieter file is taken for a silent one, and is not turned up.
const FAINTEST: f64 = -90.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    File,
    Pink,
    White,
    /// White, within `band`.
    Band,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Window {
    Hamming,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Settings {
    name: Option<String>,
    kind: Option<Kind>,
    pub file: Option<String>,
    /// Of a burst.
    seconds: Option<f64>,
    bursts: Option<u32>,
    /// The seconds of silence after each burst, or after the file.
    gap: Option<f64>,
    fade: Option<f64>,
    window: Option<Window>,
    band: Option<[f64; 2]>,
}

impl Settings {
    pub fn noise(kind: Kind, seconds: f64, gap: f64) -> Self {
        Self {
            kind: Some(kind),
            seconds: Some(seconds),
            gap: Some(gap),
            ..Self::default()
        }
    }

    fn kind(&self) -> Kind {
        self.kind.unwrap_or(if self.file.is_some() {
            Kind::File
        } else {
            Kind::Pink
        })
    }

    pub fn name(&self) -> String {
        let kind = || format!("{:?} noise", self.kind()).to_lowercase();
        self.name.clone().or(self.file.clone()).unwrap_or_else(kind)
    }

    fn seconds(&self) -> f64 {
        self.seconds.unwrap_or(0.5)
    }

    fn gap(&self) -> f64 {
        self.gap.unwrap_or(0.5)
    }

    fn bursts(&self) -> u32 {
        self.bursts.unwrap_or(1)
    }

    /// `table` is its key in the file.
    pub fn check(&self, source: &Source, table: &str) -> Result<()> {
        let key = |name: &str| format!("{table}.{name}");
        let refuse = |name: &str, why: String| Err(source.blame(&key(name), why));
        let (needed, unused): (_, &[&str]) = match self.kind() {
            Kind::File => (Some("file"), &["seconds", "bursts", "window", "band"]),
            Kind::Band => (Some("band"), &["file"]),
            Kind::Pink => (None, &["file"]),
            Kind::White => (None, &["file", "band"]),
        };
        if let Some(name) = needed.filter(|own| !source.has(&key(own))) {
            return refuse("kind", format!("this kind of stimulus needs `{name}`"));
        } else if let Some(name) = unused.iter().find(|own| source.has(&key(own))) {
            return refuse(name, format!("this kind of stimulus has no `{name}`"));
        }
        source.within(&key("seconds"), self.seconds(), 0.005..=60.0, " s")?;
        source.within(&key("gap"), self.gap(), 0.0..=30.0, " s")?;
        source.within(&key("bursts"), self.bursts(), 1.0..=100.0, "")?;
        let longest_fade = if self.file.is_some() {
            10.0
        } else {
            self.seconds() / 2.0
        };
        source.within(
            &key("fade"),
            self.fade.unwrap_or(0.0),
            0.0..=longest_fade,
            " s",
        )?;
        if let Some([low, high]) = self.band {
            source.within(&key("band"), low, 10.0..=19000.0, " Hz")?;
            source.within(&key("band"), high, 1.05 * low..=24000.0, " Hz")?;
        }
        match f64::from(self.bursts()) * (self.seconds() + self.gap()) > LONGEST_SECONDS {
            true => refuse("bursts", format!("a stimulus may last {LONGEST_SECONDS} s")),
            false => Ok(()),
        }
    }
}

pub struct Stimulus {
    settings: Settings,
    rate: u32,
    /// The file, or the noise that levels are found with.
    pub example: Vec<Vec<f32>>,
    /// In LKFS, while it sounds.
    pub loudness: f64,
    /// Tells a file from another.
    pub checksum: Option<u32>,
}

impl Stimulus {
    /// `path` is where its file is, if it has one.
    pub fn load(settings: &Settings, path: Option<&Path>, rate: u32) -> Result<Self> {
        let mut own = Self {
            settings: settings.clone(),
            rate,
            example: Vec::new(),
            loudness: 0.0,
            checksum: None,
        };
        match path {
            Some(path) => own.read(path)?,
            None => own.example = vec![own.noise(&mut seeded(0))],
        }
        own.loudness = loudness(&own.example, own.sounding(), rate);
        match own.loudness < FAINTEST {
            true => Err(Error::input(format!(
                "the stimulus `{}` is silent",
                settings.name()
            ))),
            false => Ok(own),
        }
    }

    fn read(&mut self, path: &Path) -> Result<()> {
        let sound = Sound::read(path)?;
        let mut resampler = resampler(path, sound.rate.into(), self.rate)?;
        let frames = resampler.length(sound.frames());
        if frames > samples(LONGEST_SECONDS, self.rate) {
            return Err(Error::unreadable(
                path,
                format!("a stimulus may last {LONGEST_SECONDS} s"),
            ));
        }
        sound::check_size(frames * sound.channels.len())
            .map_err(|why| Error::unreadable(path, why))?;
        self.checksum = Some(sound::checksum(&sound.channels));
        for channel in sound.channels {
            let mut channel = resampler.signal(channel);
            self.fade(&mut channel);
            self.example.push(channel);
        }
        Ok(())
    }

    fn fade(&self, signal: &mut [f32]) {
        stimuli::fade(
            signal,
            samples(self.settings.fade.unwrap_or(0.0), self.rate),
        );
        self.settings
            .window
            .inspect(|Window::Hamming| stimuli::hamming(signal));
    }

    fn noise(&self, random: &mut fastrand::Rng) -> Vec<f32> {
        let (settings, rate) = (&self.settings, self.rate);
        let (length, band) = (
            samples(settings.seconds(), rate),
            settings.band.unwrap_or([20.0, 20000.0]),
        );
        let burst = |_| {
            let mut burst = match settings.kind() {
                Kind::White => stimuli::white(length, random),
                Kind::Band => stimuli::banded(length, band, rate, random),
                _ => stimuli::pink(length, band, rate, random),
            };
            self.fade(&mut burst);
            burst
        };
        (0..settings.bursts())
            .map(burst)
            .collect::<Vec<_>>()
            .join(&vec![0.0; self.gap()][..])
    }

    /// Another seed gives other noise.
    pub fn signal(&self, seed: Option<u64>) -> Vec<Vec<f32>> {
        match seed.filter(|_| self.checksum.is_none()) {
            Some(seed) => vec![self.noise(&mut seeded(seed))],
            None => self.example.clone(),
        }
    }

    /// In frames.
    pub fn gap(&self) -> usize {
        samples(self.settings.gap(), self.rate)
    }

    /// The frames that are not in a gap.
    pub fn sounding(&self) -> usize {
        self.example[0].len() - (self.settings.bursts() as usize - 1) * self.gap()
    }
}
