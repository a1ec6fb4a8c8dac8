//! How a sound's channels reach some of the loudspeakers.

use super::Context;
use super::pan::Panning;
use super::speakers::{choose, list};
use crate::error::{Error, Result};
use crate::geometry::Point;
use crate::render::panning::Gains;

/// A smaller gain is the residue of rounding.
const SILENT: f64 = 1e-9;

#[derive(Clone, Debug, Default, clap::Args)]
#[group(id = "placing")]
pub struct Placing {
    #[command(flatten)]
    pub panning: Panning,
}

pub struct Mix {
    /// For each feed: its loudspeaker's index.
    pub speakers: Vec<usize>,
    /// For each channel: its gain in each feed. Without any, each channel is one feed.
    pub gains: Vec<Gains>,
}

impl Placing {
    /// For a sound of this name and so many channels, and loudspeakers at these `places`.
    pub fn mix(
        &self,
        (name, channels): (&str, usize),
        places: &[Point],
        context: &Context,
    ) -> Result<Mix> {
        let panning = &self.panning;
        let speakers = choose(&panning.speakers, panning.azimuth.is_some(), places)?;
        let azimuths: Vec<f64> = speakers.iter().map(|n| places[*n].azimuth()).collect();
        let gains = match panning.azimuth {
            Some(azimuth) if channels == 1 => vec![panning.gains(&azimuths, azimuth, context)?.0],
            Some(_) => {
                return Err(Error::input(format!(
                    "{name} has {channels} channels, and --azimuth places only one"
                )));
            }
            None if channels == speakers.len() => Vec::new(),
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
        Ok(Mix { speakers, gains })
    }
}

impl Mix {
    /// The channels that the gains apply to.
    pub fn filter(&self, channels: Vec<Vec<f32>>) -> Vec<Vec<f32>> {
        channels
    }

    /// It then has gains for every channel.
    pub fn without_silent_speakers(mut self) -> Self {
        let count = self.speakers.len();
        if self.gains.is_empty() {
            let one = Gains {
                low: vec![1.0],
                high: None,
            };
            self.gains = (0..count).map(|n| one.spread(&[n], count)).collect();
        }
        let sounds = |n: &usize| {
            let mut bands = self
                .gains
                .iter()
                .flat_map(|own| own.high.iter().chain([&own.low]));
            bands.any(|own| own[*n].abs() > SILENT)
        };
        let sounding: Vec<usize> = (0..count).filter(sounds).collect();
        let kept = |all: &Vec<f64>| sounding.iter().map(|n| all[*n]).collect();
        self.gains = self
            .gains
            .iter()
            .map(|own| Gains {
                low: kept(&own.low),
                high: own.high.as_ref().map(kept),
            })
            .collect();
        self.speakers = sounding.iter().map(|n| self.speakers[*n]).collect();
        self
    }
}
