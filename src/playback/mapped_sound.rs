//! Takes a sound to the feeds of some of a dataset's loudspeakers.

use std::path::Path;

use super::SourceOptions;
use super::filtered_sound;
use super::source_mapping::{LayoutReport, Mix, SoundInfo, named_after_rig};
use crate::dsp::gain;
use crate::error::Result;
use crate::formats::sofa::BrirSet;
use crate::formats::sound::{self, ChannelMask, SoundReader};
use crate::geometry::speakers::Loudspeaker;
use crate::progress::Progress;
use crate::range::in_range;
use crate::render::{Feeds, SoundSource};

/// A sound file of which only the header has been read.
pub struct SoundFile {
    name: String,
    reader: SoundReader,
    mask: Option<ChannelMask>,
}

impl SoundFile {
    pub fn open(path: &Path) -> Result<Self> {
        let reader = SoundReader::open(path)?;
        // This refuses a sample rate that cannot be converted, before any filter is designed for it.
        sound::resampler(path, reader.rate().into(), reader.rate())?;
        Ok(Self {
            name: path.display().to_string(),
            reader,
            mask: ChannelMask::read(path)?,
        })
    }

    pub fn info(&self) -> SoundInfo<'_> {
        SoundInfo {
            name: &self.name,
            channels: self.reader.channel_count(),
            rate: self.reader.rate(),
            mask: self.mask,
        }
    }

    /// A reader of the sound at `rate`. It takes over the level and the filters of the `mapping`,
    /// which apply at the file's own rate.
    pub fn into_reader(self, mapping: &mut SoundMapping, rate: u32) -> Result<SoundReader> {
        let level = std::mem::replace(&mut mapping.level, 1.0);
        let mut reader = self.reader.scaled(level);
        if let Some(filters) = mapping.mix.filters.take() {
            reader = filtered_sound::filter(reader, filters);
        }
        reader.resampled(rate)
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

    /// The feeds of a `source` that runs at `rate`. `period` is the number of frames in most blocks.
    pub fn into_feeds<S: SoundSource>(
        self,
        source: S,
        rate: u32,
        period: usize,
    ) -> Result<Feeds<S>> {
        let feeds = Feeds::new(source, self.mix.gains, rate).with_level(self.level);
        match self.mix.filters {
            Some(filters) => feeds.with_filters(&filters, period),
            None => Ok(feeds),
        }
    }
}
