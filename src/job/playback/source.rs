//! From a sound file to the feeds of some of a dataset's loudspeakers.

use std::path::{Path, PathBuf};

use super::Programme;
use crate::dataset::sofa::Ring;
use crate::dataset::sound::{self, Sound};
use crate::dsp::gain;
use crate::dsp::resample::Resampler;
use crate::error::{Error, Result};
use crate::job::placing::Signal;
use crate::job::{Context, option};
use crate::render::Feeds;
use crate::render::panning::Gains;
use crate::rig::SAMPLE_RATES;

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
        programme: &Programme,
        ring: &Ring,
        context: &Context,
    ) -> Result<Self> {
        let factor = gain(option("--gain", programme.gain, -120.0..=60.0)?) as f32;
        let (name, channels) = (&path.display().to_string(), sound.channels.len());
        resampler(path, sound.rate.into(), sound.rate)?;
        let signal = Signal {
            name,
            channels,
            rate: sound.rate,
        };
        let mix = programme
            .placing
            .mix(&signal, &ring.speakers, Some(ring), context)?;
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

    pub fn into_feeds(self, rate: u32, looped: bool, context: &Context) -> Result<Feeds> {
        let path = &self.path;
        let mut resampler = resampler(path, self.sound.rate.into(), rate)?;
        let samples = resampler.length(self.sound.frames()) * self.sound.channels.len();
        sound::check_size(samples)
            .map_err(|why| Error::unreadable(path, format!("at {rate} Hz {why}")))?;
        let convert = |channel| context.cancel.check().map(|()| resampler.signal(channel));
        let channels = self
            .sound
            .channels
            .into_iter()
            .map(convert)
            .collect::<Result<_>>()?;
        Ok(Feeds::new(channels, self.gains, looped, rate))
    }
}

/// For the file at `path`.
pub fn resampler(path: &Path, from: f64, to: u32) -> Result<Resampler> {
    let [lowest, highest] = SAMPLE_RATES;
    if !(lowest..=highest).contains(&(from.round() as u32)) {
        let why =
            format!("its sample rate is {from} Hz, and the limits are {lowest} and {highest}");
        return Err(Error::unreadable(path, why));
    }
    Ok(Resampler::new(from.round() as u32, to))
}
