//! Sound through a dataset: into a file, or live beside the real loudspeakers.

pub mod chain;
mod controller;
mod equaliser;
pub mod load;
pub mod panning;
pub mod play;
mod player;
pub mod render;
mod request;
pub mod routes;
mod running;
mod selector;
pub mod source;
pub mod source_mapping;
#[cfg(test)]
mod tests;

use std::path::PathBuf;

pub use controller::{Playing, Switch};

use self::source_mapping::SourceMapping;
use crate::error::{Error, Result};
use crate::formats::sofa::{BrirSet, LayoutHint};
use crate::geometry::{Position, speakers};
use crate::job::Context;
use crate::range::in_range;
use crate::units::{Milliseconds, Seconds};

/// What `render` and `play` have in common.
#[derive(Clone, Debug, Default, clap::Args)]
#[group(id = "programme")]
pub struct SourceOptions {
    /// The dataset, or a folder with one for each position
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

    /// Mix neighbouring yaws and positions, in place of taking the nearest
    #[arg(long)]
    pub interpolate: bool,

    /// Where the listener is among the positions [default: where the tracker says, else the first]
    #[arg(long, value_name = "X,Y", allow_hyphen_values = true)]
    pub position: Option<Position>,

    #[command(flatten)]
    pub placing: SourceMapping,
}

impl SourceOptions {
    fn mixing_seconds(&self) -> Result<Option<Seconds>> {
        let checked =
            |ms| in_range("--mixing-time", ms, 0.0..=1e5).map(|ms| Milliseconds(ms).into());
        self.mixing_time.map(checked).transpose()
    }

    /// The positions that may be heard, of the dataset and the further ones. A free-field set has its
    /// loudspeakers where they are wanted. Else the `channels` of the sound go to the `rig`'s azimuths,
    /// or to a stereo pair.
    fn open(
        &self,
        also: &[PathBuf],
        channels: usize,
        rig: &[f64],
        context: &Context,
    ) -> Result<Vec<BrirSet>> {
        let wish = match (self.placing.azimuths()?, channels) {
            (Some(azimuths), _) => LayoutHint {
                azimuths,
                channels: None,
            },
            (None, 2..) if channels == rig.len() => LayoutHint {
                azimuths: rig.to_vec(),
                channels: Some(channels),
            },
            (None, 2) => LayoutHint {
                azimuths: speakers::STEREO.to_vec(),
                channels: Some(channels),
            },
            _ => LayoutHint {
                azimuths: Vec::new(),
                channels: Some(channels),
            },
        };
        let mut rings = crate::formats::sofa::open_positions(
            [&self.dataset].into_iter().chain(also),
            &wish,
            &context.file_access,
        )?;
        load::require_alike(&rings)?;
        let Some(position) = self.position else {
            return Ok(rings);
        };

        let mut needed = Vec::from_iter(rings.iter().position(|own| own.position == position));
        if self.interpolate && needed.is_empty() {
            let lattice = load::position_grid(&rings)?.filter(|own| own.holds(position.into()));
            needed.extend(
                lattice
                    .iter()
                    .flat_map(|own| own.corners(position.into()))
                    .map(|own| own.0),
            );
        }
        if needed.is_empty() {
            let advice = if self.interpolate {
                "it lies outside their grid"
            } else {
                "--interpolate reaches the places between"
            };
            return Err(
                Error::input(format!("the datasets lack the position {position}")).help(advice),
            );
        }
        let mut index = 0..;
        rings.retain(|_| index.next().is_some_and(|own| needed.contains(&own)));
        Ok(rings)
    }

    fn files(&self) -> Vec<PathBuf> {
        let named = [&self.dataset, &self.sound].into_iter();
        named.chain(&self.equaliser).cloned().collect()
    }
}
