//! Sound through a dataset: into a file, or live beside the real loudspeakers.

mod desk;
mod equaliser;
pub mod load;
pub mod outlets;
pub mod play;
mod player;
pub mod render;
mod request;
pub mod routes;
mod running;
mod selector;
pub mod source;
#[cfg(test)]
mod tests;

use std::fmt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

pub use desk::{Playing, Switch};

use super::pan::Panning;
use super::placing::Placing;
use super::{option, speakers};
use crate::clock::{Clock, uptime};
use crate::dataset::sofa::{Ring, Wish};
use crate::error::Result;

#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema, clap::ValueEnum,
)]
#[serde(rename_all = "lowercase")]
pub enum Route {
    /// Through the dataset
    #[default]
    Headphones,
    /// To the real loudspeakers
    Speakers,
}

impl Route {
    pub fn other(self) -> Self {
        match self {
            Self::Headphones => Self::Speakers,
            Self::Speakers => Self::Headphones,
        }
    }
}

impl fmt::Display for Route {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&format!("{self:?}").to_lowercase())
    }
}

/// What `render` and `play` have in common.
#[derive(Clone, Debug, Default, clap::Args)]
#[group(id = "programme")]
pub struct Programme {
    /// The dataset
    #[arg(value_name = "SOFA")]
    pub dataset: PathBuf,

    /// The sound: one channel for each loudspeaker, or one to be panned
    #[arg(value_name = "SOUND")]
    pub sound: PathBuf,

    /// Change the sound's level
    #[arg(
        long,
        value_name = "DB",
        default_value_t = 0.0,
        allow_hyphen_values = true
    )]
    pub gain: f64,

    /// From this long after the direct sound, use the responses of yaw 0 [default: never]
    #[arg(long, value_name = "MS", allow_hyphen_values = true)]
    pub mixing_time: Option<f64>,

    /// A headphone equaliser, as `aurig hpeq` writes it
    #[arg(long, value_name = "FILE", visible_alias = "eq", alias = "equalizer")]
    pub equaliser: Option<PathBuf>,

    #[command(flatten)]
    pub placing: Placing,
}

impl Programme {
    fn mixing_seconds(&self) -> Result<Option<f64>> {
        let checked = |ms| option("--mixing-time", ms, 0.0..=1e5).map(|ms| ms / 1e3);
        self.mixing_time.map(checked).transpose()
    }

    /// A free-field set has its loudspeakers where they are named, or one where the source is
    /// wanted. Else the `channels` of the sound go to the `rig`'s azimuths, or to a stereo pair.
    fn open(&self, dataset: &Path, channels: usize, rig: &[f64]) -> Result<Ring> {
        let Panning {
            speakers, azimuth, ..
        } = &self.placing.panning;
        option("--azimuth", azimuth.unwrap_or(0.0), -1e6..=1e6)?;
        let azimuths = match (azimuth, channels) {
            _ if !speakers.is_empty() => speakers::checked(speakers)?,
            (Some(azimuth), _) => vec![*azimuth],
            (None, 2..) if channels == rig.len() => rig.to_vec(),
            (None, 2) => speakers::STEREO.to_vec(),
            _ => Vec::new(),
        };
        let channels = (speakers.is_empty() && azimuth.is_none()).then_some(channels);
        Ring::open(dataset, &Wish { azimuths, channels })
    }

    fn files(&self) -> Vec<PathBuf> {
        let named = [&self.dataset, &self.sound].into_iter();
        named.chain(&self.equaliser).cloned().collect()
    }
}

/// Holds the simulator's clock back to the wall's, for when something real takes part.
pub struct Pace(Option<[Duration; 2]>);

impl Pace {
    pub fn new(clock: &dyn Clock, wanted: bool) -> Self {
        Self(wanted.then(|| [clock.now(), uptime()]))
    }

    pub fn keep(&self, clock: &dyn Clock) {
        if let Some([own, wall]) = self.0 {
            std::thread::sleep((wall + (clock.now() - own)).saturating_sub(uptime()));
        }
    }
}
