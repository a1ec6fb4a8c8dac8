//! The options that `render` and `play` share, and the opening of the datasets that they name.

use std::path::{Path, PathBuf};

use super::load;
use super::source_mapping::{ChannelLayout, IfLacking, SoundInfo, SourceMapping, WantedSpeakers};
use crate::error::{Error, Result};
use crate::files::FileAccess;
use crate::formats::sofa::{self, BrirSet};
use crate::geometry::speakers::Loudspeaker;
use crate::geometry::{Direction, Position};
use crate::range::in_range;
use crate::units::{Milliseconds, Seconds};

/// Which sound is heard through which dataset, and how.
#[derive(Clone, Debug, Default, clap::Args)]
#[group(id = "programme")]
pub struct SourceOptions {
    /// The dataset, or a folder with one for each position
    #[arg(value_name = "SOFA")]
    pub dataset: PathBuf,

    /// The sound: one channel for each loudspeaker, or one to be panned
    #[arg(value_name = "SOUND", required = true)]
    pub sound: Option<PathBuf>,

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
    pub mapping: SourceMapping,
}

impl SourceOptions {
    /// The sound's file, which only `play --live` does without.
    pub(super) fn require_sound(&self) -> Result<&Path> {
        let sound = self.sound.as_deref();
        sound.ok_or_else(|| Error::input("the sound file is missing"))
    }

    pub(super) fn checked_mixing_time(&self) -> Result<Option<Seconds>> {
        let Some(milliseconds) = self.mixing_time else {
            return Ok(None);
        };
        in_range("--mixing-time", milliseconds, 0.0..=1e5)?;
        Ok(Some(Milliseconds(milliseconds).into()))
    }

    /// The files that these options name, which no output may overwrite.
    pub fn files(&self) -> Vec<PathBuf> {
        let mut files = vec![self.dataset.clone()];
        files.extend(self.sound.clone());
        files.extend(self.equaliser.clone());
        files
    }

    /// Where a free-field set is to have its loudspeakers. Unless the options say so, the sound's
    /// channels go to the `rig`'s loudspeakers if there are as many, or else to those of the layout
    /// that the sound declares.
    pub(super) fn wanted_speakers(
        &self,
        signal: &SoundInfo,
        rig: &[Loudspeaker],
    ) -> Result<WantedSpeakers> {
        let channels = signal.channels;
        let mapping = self.mapping.with_rig_names(rig, &[]);
        if let Some(wanted) = mapping.wanted_speakers(channels)? {
            return Ok(wanted);
        }
        let mut wanted = if channels >= 2 && channels == rig.len() {
            let directions = rig
                .iter()
                .map(|speaker| Direction::of(speaker.place).rounded(9));
            WantedSpeakers::new(directions, IfLacking::Level)
        } else if channels == 2 {
            mapping.usual_speakers(ChannelLayout::Stereo, channels)
        } else {
            mapping.declared_speakers(signal).unwrap_or_default()
        };
        wanted.channels = Some(channels);
        Ok(wanted)
    }

    /// One dataset for each position that may be heard, from `SOFA` and the `further` files.
    pub(super) fn open_datasets(
        &self,
        further: &[PathBuf],
        wanted: &WantedSpeakers,
        file_access: &FileAccess,
    ) -> Result<Vec<BrirSet>> {
        let paths = [&self.dataset].into_iter().chain(further);
        let datasets: Vec<BrirSet> =
            sofa::open_positions(paths, &wanted.first_hint(), file_access)?
                .into_iter()
                .map(|dataset| wanted.complete(dataset))
                .collect::<Result<_>>()?;
        load::require_alike(&datasets)?;
        let Some(position) = self.position else {
            return Ok(datasets);
        };
        let needed = self.datasets_needed_at(position, &datasets)?;
        let numbered = datasets.into_iter().enumerate();
        Ok(numbered
            .filter(|(index, _)| needed.contains(index))
            .map(|(_, dataset)| dataset)
            .collect())
    }

    /// The index of the dataset at `position`. With interpolation, the indices of those around it
    /// will do too.
    fn datasets_needed_at(&self, position: Position, datasets: &[BrirSet]) -> Result<Vec<usize>> {
        if let Some(index) = datasets
            .iter()
            .position(|dataset| dataset.position == position)
        {
            return Ok(vec![index]);
        }
        let lacking = Error::input(format!("the datasets lack the position {position}"));
        if !self.interpolate {
            return Err(lacking.help("--interpolate reaches the places between"));
        }
        match load::position_grid(datasets)? {
            Some(grid) if grid.contains(position.into()) => {
                let corners = grid.corners(position.into());
                Ok(corners.iter().map(|(index, _weight)| *index).collect())
            }
            _ => Err(lacking.help("it lies outside their grid")),
        }
    }
}
