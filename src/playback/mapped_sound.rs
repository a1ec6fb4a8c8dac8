//! Takes a sound file to the feeds of some of a dataset's loudspeakers.

use std::path::{Path, PathBuf};

use super::SourceOptions;
use super::source_mapping::SoundInfo;
use crate::dsp::gain;
use crate::error::{Error, Result};
use crate::formats::sofa::BrirSet;
use crate::formats::sound::{self, Sound};
use crate::progress::Progress;
use crate::range::in_range;
use crate::render::panning::Gains;
use crate::render::{Feeds, StoredSound};

/// A sound at its playback level, with the loudspeakers that its channels go to. It still has the
/// sample rate of its file.
pub struct MappedSound {
    path: PathBuf,
    sound: Sound,
    /// For each feed, the index of its loudspeaker in the dataset.
    pub speakers: Vec<usize>,
    gains: Vec<Gains>,
}

impl MappedSound {
    /// `sound` has been read from `path`.
    pub fn new(
        path: &Path,
        mut sound: Sound,
        options: &SourceOptions,
        dataset: &BrirSet,
        progress: &dyn Progress,
    ) -> Result<Self> {
        let factor = gain(in_range("--gain", options.gain, -120.0..=60.0)?) as f32;
        // This refuses a sample rate that cannot be converted, before any filter is designed for it.
        sound::resampler(path, sound.rate.into(), sound.rate)?;
        let signal = SoundInfo {
            name: &path.display().to_string(),
            channels: sound.channels.len(),
            rate: sound.rate,
        };
        let mix = options
            .mapping
            .mix(&signal, &dataset.loudspeakers(), Some(dataset), progress)?;
        for sample in sound.channels.iter_mut().flatten() {
            *sample *= factor;
        }
        sound.channels = mix.filter(sound.channels);
        Ok(Self {
            path: path.to_owned(),
            sound,
            speakers: mix.speakers,
            gains: mix.gains,
        })
    }

    /// The sample rate of the file.
    pub fn rate(&self) -> u32 {
        self.sound.rate
    }

    /// The number of samples in all channels together, once they are converted to `rate`.
    pub fn samples_at(&self, rate: u32) -> usize {
        let frames = self.sound.frames() as f64 * f64::from(rate) / f64::from(self.sound.rate);
        frames as usize * self.sound.channels.len()
    }

    /// Converts the sound to `rate`.
    pub fn into_feeds(self, rate: u32, looped: bool, progress: &dyn Progress) -> Result<Feeds> {
        let mut resampler = sound::resampler(&self.path, self.sound.rate.into(), rate)?;
        let samples = resampler.length(self.sound.frames()) * self.sound.channels.len();
        sound::check_size(samples)
            .map_err(|why| Error::unreadable(&self.path, format!("at {rate} Hz {why}")))?;
        let mut channels = Vec::new();
        for channel in self.sound.channels {
            progress.control().check()?;
            channels.push(resampler.signal(channel));
        }
        Ok(Feeds::new(
            StoredSound::new(channels, looped),
            self.gains,
            rate,
        ))
    }
}
