//! What is played: a sound file, or bursts of noise.

mod settings;

use std::path::Path;

pub use settings::{StimulusKind, StimulusSettings};

use self::settings::{LONGEST_SECONDS, Window};
use crate::dsp::loudness::loudness;
use crate::dsp::{samples, seeded, stimuli};
use crate::error::{Error, Result};
use crate::formats::sound::{self, ChannelMask, Sound, resampler};
use crate::playback::source_mapping::SoundInfo;

/// A file that is quieter than this is taken to be silent, and is not turned up.
const FAINTEST_LKFS: f64 = -90.0;

/// The band of pink noise in Hz, unless the file gives one.
const DEFAULT_BAND: [f64; 2] = [20.0, 20000.0];

pub struct Stimulus {
    settings: StimulusSettings,
    rate: u32,
    /// The channels of the sound file. For noise, it is the sample that levels are computed with.
    pub channels: Vec<Vec<f32>>,
    mask: Option<ChannelMask>,
    /// The loudness in LKFS, not counting the gaps.
    pub loudness: f64,
    /// The checksum of the sound file. Noise has none.
    pub checksum: Option<u32>,
}

impl Stimulus {
    /// `path` is where the stimulus's sound file is, if it has one.
    pub fn load(settings: &StimulusSettings, path: Option<&Path>, rate: u32) -> Result<Self> {
        let mut stimulus = Self {
            settings: settings.clone(),
            rate,
            channels: Vec::new(),
            mask: None,
            loudness: 0.0,
            checksum: None,
        };
        match path {
            Some(path) => stimulus.read(path)?,
            None => stimulus.channels = vec![stimulus.noise(0)],
        }
        stimulus.loudness = loudness(&stimulus.channels, stimulus.sounding_frames(), rate);
        if stimulus.loudness < FAINTEST_LKFS {
            return Err(Error::input(format!(
                "the stimulus `{}` is silent",
                settings.name()
            )));
        }
        Ok(stimulus)
    }

    fn read(&mut self, path: &Path) -> Result<()> {
        let sound = Sound::read(path)?;
        let mut resampler = resampler(path, sound.rate.into(), self.rate)?;
        let frames = resampler.length(sound.frames());
        if frames > samples(LONGEST_SECONDS, self.rate) {
            let why = format!("a stimulus may last {LONGEST_SECONDS} s");
            return Err(Error::unreadable(path, why));
        }
        sound::check_size(frames * sound.channels.len())
            .map_err(|why| Error::unreadable(path, why))?;

        self.mask = ChannelMask::read(path)?;
        self.checksum = Some(sound::checksum(&sound.channels));
        for channel in sound.channels {
            let mut channel = resampler.signal(channel);
            self.apply_envelope(&mut channel);
            self.channels.push(channel);
        }
        Ok(())
    }

    fn apply_envelope(&self, signal: &mut [f32]) {
        stimuli::fade(signal, samples(self.settings.fade(), self.rate));
        if let Some(Window::Hamming) = self.settings.window {
            stimuli::hamming(signal);
        }
    }

    /// All bursts, with a gap between each two.
    fn noise(&self, seed: u64) -> Vec<f32> {
        let mut random = seeded(seed);
        let length = samples(self.settings.seconds(), self.rate);
        let band = self.settings.band.unwrap_or(DEFAULT_BAND);
        let mut bursts = Vec::new();
        for _ in 0..self.settings.bursts() {
            let mut burst = match self.settings.kind() {
                StimulusKind::White => stimuli::white(length, &mut random),
                StimulusKind::Band => stimuli::banded(length, band, self.rate, &mut random),
                StimulusKind::Pink | StimulusKind::File => {
                    stimuli::pink(length, band, self.rate, &mut random)
                }
            };
            self.apply_envelope(&mut burst);
            bursts.push(burst);
        }
        bursts.join(&vec![0.0; self.gap_frames()][..])
    }

    /// What a mapping needs to know of the stimulus, which errors call `name`.
    pub fn info<'a>(&self, name: &'a str) -> SoundInfo<'a> {
        SoundInfo {
            name,
            channels: self.channels.len(),
            rate: self.rate,
            mask: self.mask,
        }
    }

    /// The channels to play. Each seed gives other noise, and a sound file ignores the seed.
    pub fn signal(&self, seed: Option<u64>) -> Vec<Vec<f32>> {
        match seed {
            Some(seed) if self.checksum.is_none() => vec![self.noise(seed)],
            _ => self.channels.clone(),
        }
    }

    /// The length with the gaps between the bursts, but without the gap at the end.
    pub fn frames(&self) -> usize {
        self.channels[0].len()
    }

    pub fn gap_frames(&self) -> usize {
        samples(self.settings.gap(), self.rate)
    }

    /// The number of frames that are not in a gap.
    pub fn sounding_frames(&self) -> usize {
        let gaps = self.settings.bursts() as usize - 1;
        self.frames() - gaps * self.gap_frames()
    }
}
