//! Takes a sound to the feeds of some of a dataset's loudspeakers.

use std::path::{Path, PathBuf};

use super::SourceOptions;
use super::source_mapping::{LayoutReport, Mix, SoundInfo, named_after_rig};
use crate::dsp::resample::Resampler;
use crate::dsp::{Responses, gain};
use crate::error::{Error, Result};
use crate::formats::sofa::BrirSet;
use crate::formats::sound::{self, ChannelMask, Sound};
use crate::geometry::speakers::Loudspeaker;
use crate::progress::Progress;
use crate::range::in_range;
use crate::render::{Feeds, SoundSource, StoredSound};

/// A sound as it has been read, with what its file says of it.
pub struct SoundFile {
    path: PathBuf,
    name: String,
    sound: Sound,
    mask: Option<ChannelMask>,
}

impl SoundFile {
    pub fn read(path: &Path) -> Result<Self> {
        let sound = Sound::read(path)?;
        // This refuses a sample rate that cannot be converted, before any filter is designed for it.
        sound::resampler(path, sound.rate.into(), sound.rate)?;
        Ok(Self {
            path: path.to_owned(),
            name: path.display().to_string(),
            sound,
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

    /// The number of samples in all channels together, once they are converted to `rate`.
    pub fn samples_at(&self, rate: u32) -> usize {
        let frames = self.sound.frames() as f64 * f64::from(rate) / f64::from(self.sound.rate);
        frames as usize * self.sound.channels.len()
    }

    /// Converts the sound to `rate`.
    pub fn into_source(
        self,
        rate: u32,
        looped: bool,
        progress: &dyn Progress,
    ) -> Result<StoredSound> {
        let mut resampler = sound::resampler(&self.path, self.sound.rate.into(), rate)?;
        let samples = resampler.length(self.sound.frames()) * self.sound.channels.len();
        sound::check_size(samples)
            .map_err(|why| Error::unreadable(&self.path, format!("at {rate} Hz {why}")))?;
        let mut channels = Vec::new();
        for channel in self.sound.channels {
            progress.control().check()?;
            channels.push(resampler.signal(channel));
        }
        Ok(StoredSound::new(channels, looped))
    }
}

/// The way from a sound's channels to the loudspeakers. It holds no samples, so it serves files and
/// live sound alike.
pub struct SoundMapping {
    /// The factor of `--gain`.
    pub level: f32,
    /// Its loudspeakers are indices into those of the dataset.
    pub mix: Mix,
    pub report: Option<LayoutReport>,
}

impl SoundMapping {
    /// The names of the `rig`'s loudspeakers serve beside those of the `dataset`.
    pub fn new(
        signal: &SoundInfo,
        options: &SourceOptions,
        dataset: &BrirSet,
        rig: &[Loudspeaker],
        progress: &dyn Progress,
    ) -> Result<Self> {
        let level = gain(in_range("--gain", options.gain, -120.0..=60.0)?) as f32;
        let loudspeakers = named_after_rig(dataset.loudspeakers(), rig);
        let mapping = options.mapping.with_rig_names(rig, &loudspeakers);
        let mix = mapping.mix(signal, &loudspeakers, Some(dataset), progress)?;
        Ok(Self {
            level,
            report: LayoutReport::of(&mix, &loudspeakers),
            mix,
        })
    }

    /// The mix's filters, if it has any. They were designed at the sound's own sample rate, and are
    /// converted to `rate`.
    pub fn filters_at(&self, rate: u32) -> Option<Responses> {
        let filters = self.mix.filters.as_ref()?;
        let mut resampler = Resampler::new(filters.rate(), rate);
        Some(filters.map(rate, |taps| resampler.response(taps.to_vec(), 0)))
    }

    /// The feeds of a `source` that runs at `rate`. `period` is the number of frames in most blocks.
    pub fn into_feeds<S: SoundSource>(
        self,
        source: S,
        rate: u32,
        period: usize,
    ) -> Result<Feeds<S>> {
        let filters = self.filters_at(rate);
        let feeds = Feeds::new(source, self.mix.gains, rate).with_level(self.level);
        match filters {
            Some(filters) => feeds.with_filters(&filters, period),
            None => Ok(feeds),
        }
    }
}
