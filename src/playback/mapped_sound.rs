//! Takes a sound file to the feeds of some of a dataset's loudspeakers.

use std::path::{Path, PathBuf};

use super::SourceOptions;
use super::source_mapping::{LayoutReport, Mix, SoundInfo, named_after_rig};
use crate::dsp::gain;
use crate::error::{Error, Result};
use crate::formats::sofa::BrirSet;
use crate::formats::sound::{self, ChannelMask, Sound};
use crate::geometry::speakers::Loudspeaker;
use crate::progress::Progress;
use crate::range::in_range;
use crate::render::{Feeds, StoredSound};

/// A sound as it has been read, with what its file says of it.
pub struct SoundFile {
    path: PathBuf,
    name: String,
    sound: Sound,
    mask: Option<ChannelMask>,
}

impl SoundFile {
    pub fn read(path: &Path) -> Result<Self> {
        Ok(Self {
            path: path.to_owned(),
            name: path.display().to_string(),
            sound: Sound::read(path)?,
            mask: ChannelMask::read(path)?,
        })
    }

    pub fn info(&self) -> SoundInfo<'_> {
        SoundInfo {
            name: &self.name,
            channels: self.sound.channels.len(),
            rate: self.sound.rate,
            mask: self.mask,
        }
    }
}

/// A sound at its playback level, with the loudspeakers that its channels go to. It still has the
/// sample rate of its file.
pub struct MappedSound {
    path: PathBuf,
    sound: Sound,
    /// Its loudspeakers are indices into those of the dataset. Its filters have been applied.
    pub mix: Mix,
    pub report: Option<LayoutReport>,
}

impl MappedSound {
    /// The names of the `rig`'s loudspeakers serve beside those of the `dataset`.
    pub fn new(
        file: SoundFile,
        options: &SourceOptions,
        dataset: &BrirSet,
        rig: &[Loudspeaker],
        progress: &dyn Progress,
    ) -> Result<Self> {
        let factor = gain(in_range("--gain", options.gain, -120.0..=60.0)?) as f32;
        // This refuses a sample rate that cannot be converted, before any filter is designed for it.
        sound::resampler(&file.path, file.sound.rate.into(), file.sound.rate)?;
        let loudspeakers = named_after_rig(dataset.loudspeakers(), rig);
        let mapping = options.mapping.with_rig_names(rig, &loudspeakers);
        let mix = mapping.mix(&file.info(), &loudspeakers, Some(dataset), progress)?;

        let mut sound = file.sound;
        for sample in sound.channels.iter_mut().flatten() {
            *sample *= factor;
        }
        sound.channels = mix.filter(sound.channels);
        Ok(Self {
            path: file.path,
            sound,
            report: LayoutReport::of(&mix, &loudspeakers),
            mix,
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
            self.mix.gains,
            rate,
        ))
    }
}
