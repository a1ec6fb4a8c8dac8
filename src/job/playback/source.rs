//! From a sound file to the feeds of some of a dataset's loudspeakers.

use std::path::{Path, PathBuf};

use super::Programme;
use crate::dataset::sound::{self, Sound};
use crate::dsp::gain;
use crate::dsp::resample::Resampler;
use crate::error::{Error, Result};
use crate::geometry::Point;
use crate::job::speakers::{choose, list};
use crate::job::{Context, option};
use crate::render::Feeds;
use crate::render::panning::Gains;
use crate::rig::SAMPLE_RATES;

pub struct Source {
    path: PathBuf,
    sound: Sound,
    /// For each feed: its loudspeaker's index in the dataset.
    pub speakers: Vec<usize>,
    panned: Option<Gains>,
}

impl Source {
    /// `sound` is from `path`, and `places` are those of the dataset's loudspeakers.
    pub fn new(
        (path, mut sound): (&Path, Sound),
        programme: &Programme,
        places: &[Point],
        context: &Context,
    ) -> Result<Self> {
        let factor = gain(option("--gain", programme.gain, -120.0..=60.0)?) as f32;
        let (panning, name) = (&programme.panning, path.display());
        let speakers = choose(&panning.speakers, panning.azimuth.is_some(), places)?;
        sound
            .channels
            .iter_mut()
            .flatten()
            .for_each(|x| *x *= factor);

        let channels = sound.channels.len();
        let panned = match panning.azimuth {
            Some(azimuth) if channels == 1 => {
                let azimuths: Vec<f64> = speakers.iter().map(|n| places[*n].azimuth()).collect();
                Some(panning.gains(&azimuths, azimuth, context)?.0)
            }
            Some(_) => {
                return Err(Error::input(format!(
                    "{name} has {channels} channels, and --azimuth places only one"
                )));
            }
            None if channels == speakers.len() => None,
            None => {
                let advice = match channels {
                    1 => "place it with --azimuth".into(),
                    _ => format!("name {channels} with --speakers, from {}", list(places)),
                };
                let noun = if channels == 1 { "channel" } else { "channels" };
                let message = format!(
                    "{name} has {channels} {noun}, and the loudspeakers number {}",
                    speakers.len()
                );
                return Err(Error::input(message).help(advice));
            }
        };
        Ok(Self {
            path: path.to_owned(),
            sound,
            speakers,
            panned,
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
        Ok(Feeds::new(channels, self.panned, looped, rate))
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
