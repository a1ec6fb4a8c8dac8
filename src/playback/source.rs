//! From a sound file to the feeds of some of a dataset's loudspeakers.

use std::path::{Path, PathBuf};

use super::SourceOptions;
use super::source_mapping::Signal;
use crate::dsp::gain;
use crate::error::{Error, Result};
use crate::formats::sofa::BrirSet;
use crate::formats::sound::resampler;
use crate::formats::sound::{self, Sound};
use crate::progress::Progress;
use crate::range::in_range;
use crate::render::panning::Gains;
use crate::render::{Feeds, StoredSound};

pub struct Source {
    path: PathBuf,
    sound: Sound,
    /// For each feed: its loudspeaker's index in the dataset.
    pub speakers: Vec<usize>,
    gains: Vec<Gains>,
}

impl Source {
    /// `sound` is from `path`, and `ring` is the dataset.
    pub fn new(
        (path, mut sound): (&Path, Sound),
        programme: &SourceOptions,
        ring: &BrirSet,
        progress: &dyn Progress,
    ) -> Result<Self> {
        let factor = gain(in_range("--gain", programme.gain, -120.0..=60.0)?) as f32;
        let (name, channels) = (&path.display().to_string(), sound.channels.len());
        resampler(path, sound.rate.into(), sound.rate)?;
        let signal = Signal {
            name,
            channels,
            rate: sound.rate,
        };
        let mix = programme
            .placing
            .mix(&signal, &ring.speakers, Some(ring), progress)?;
        sound
            .channels
            .iter_mut()
            .flatten()
            .for_each(|x| *x *= factor);
        sound.channels = mix.filter(sound.channels);
        Ok(Self {
            path: path.to_owned(),
            sound,
            speakers: mix.speakers,
            gains: mix.gains,
        })
    }

    pub fn rate(&self) -> u32 {
        self.sound.rate
    }

    /// At this rate, over all channels.
    pub fn samples(&self, rate: u32) -> usize {
        let frames = self.sound.frames() as f64 * f64::from(rate) / f64::from(self.sound.rate);
        frames as usize * self.sound.channels.len()
    }

    pub fn into_feeds(self, rate: u32, looped: bool, progress: &dyn Progress) -> Result<Feeds> {
        let path = &self.path;
        let mut resampler = resampler(path, self.sound.rate.into(), rate)?;
        let samples = resampler.length(self.sound.frames()) * self.sound.channels.len();
        sound::check_size(samples)
            .map_err(|why| Error::unreadable(path, format!("at {rate} Hz {why}")))?;
        let convert = |channel| {
            progress
                .control()
                .check()
                .map(|()| resampler.signal(channel))
        };
        let channels = self
            .sound
            .channels
            .into_iter()
            .map(convert)
            .collect::<Result<_>>()?;
        Ok(Feeds::new(
            StoredSound::new(channels, looped),
            self.gains,
            rate,
        ))
    }
}
