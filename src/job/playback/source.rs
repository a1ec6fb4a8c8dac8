//! From a sound file to the feeds of some of a dataset's loudspeakers.

use std::path::{Path, PathBuf};

use super::Programme;
use crate::dataset::sound::{self, Sound};
use crate::dsp::gain;
use crate::dsp::resample::Resampler;
use crate::error::{Error, Result};
use crate::geometry::{Point, wrap};
use crate::job::{Context, option};
use crate::render::Feeds;
use crate::render::panning::Gains;
use crate::rig::SAMPLE_RATES;
use crate::stats::rounded;

/// In degrees: directions this close are the same loudspeaker's.
pub const SAME_DIRECTION: f64 = 2.0;

/// Panning leaves out loudspeakers that are so many degrees farther from level than the most level.
const ONE_LAYER: f64 = 10.0;

pub struct Source {
    path: PathBuf,
    sound: Sound,
    /// For each feed: its loudspeaker's index in the dataset.
    pub speakers: Vec<usize>,
    panned: Option<Gains>,
}

impl Source {
    /// `places` are those of the dataset's loudspeakers.
    pub fn open(
        path: &Path,
        programme: &Programme,
        places: &[Point],
        context: &Context,
    ) -> Result<Self> {
        let factor = gain(option("--gain", programme.gain, -120.0..=60.0)?) as f32;
        let (panning, name) = (&programme.panning, path.display());
        let speakers = choose(&panning.speakers, panning.azimuth.is_some(), places)?;
        let mut sound = Sound::read(path)?;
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

pub fn list(places: &[Point]) -> String {
    let azimuths = places
        .iter()
        .map(|own| rounded(own.azimuth(), 1).to_string());
    azimuths.collect::<Vec<_>>().join(",")
}

/// The most level loudspeaker at each of these azimuths. Without any: all, or all level ones.
fn choose(azimuths: &[f64], level: bool, places: &[Point]) -> Result<Vec<usize>> {
    let tilt = |n: &usize| places[*n].elevation().abs();
    if azimuths.is_empty() {
        let least = crate::stats::min((0..places.len()).map(|n| tilt(&n)));
        return Ok((0..places.len())
            .filter(|n| !level || tilt(n) <= least + ONE_LAYER)
            .collect());
    }

    let mut chosen = Vec::new();
    for azimuth in azimuths {
        let off = |n: &usize| wrap(places[*n].azimuth() - azimuth).abs();
        let near = (0..places.len()).filter(|n| off(n) <= SAME_DIRECTION);
        match near.min_by(|a, b| (tilt(a) + off(a)).total_cmp(&(tilt(b) + off(b)))) {
            Some(found) if !chosen.contains(&found) => chosen.push(found),
            Some(_) => {
                return Err(Error::input(format!(
                    "--speakers names azimuth {azimuth} twice"
                )));
            }
            None => {
                return Err(Error::input(format!(
                    "the dataset has no loudspeaker at azimuth {azimuth}"
                ))
                .help(format!("it has {}", list(places))));
            }
        }
    }
    Ok(chosen)
}
