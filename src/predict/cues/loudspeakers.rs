//! The loudspeakers of a dataset that a source is panned between.

use std::path::Path;

use crate::error::Result;
use crate::formats::sofa::{BrirSet, Catalogue, LayoutHint};
use crate::geometry::speakers::{self, SpeakerChoice, SpeakerGroup};
use crate::geometry::{Direction, Position, Yaw};
use crate::playback::source_mapping::OCTAGON;

pub struct Loudspeakers {
    pub catalogue: Catalogue,
    pub azimuths: Vec<f64>,
    /// The entry of each loudspeaker, for a head that faces the front.
    pub entries: Vec<usize>,
}

impl Loudspeakers {
    /// Takes the loudspeakers of the `choices`. If none are named, it takes all horizontal
    /// loudspeakers of a room dataset, and gives a free-field set an octagon.
    pub fn open(dataset: &Path, choices: &[SpeakerChoice]) -> Result<Self> {
        let hint = LayoutHint {
            directions: if choices.is_empty() {
                OCTAGON.map(Direction::level).into()
            } else {
                speakers::directions_of(choices)?
            },
            channels: None,
        };
        let brirs = BrirSet::open(dataset, &hint)?;
        let reader = &brirs.catalogue.reader;
        if brirs.seat() != Position::default() {
            let error = reader.error(format!(
                "is of the position {}, and cues are compared at the centre",
                brirs.seat()
            ));
            return Err(error.help("`aurig predict localisation` serves every seat"));
        }

        let chosen = speakers::choose(choices, SpeakerGroup::Horizontal, &brirs.loudspeakers())?;
        let row = match brirs.yaws.iter().position(|yaw| *yaw == Yaw::ZERO) {
            Some(row) => row,
            None if chosen.len() == 1 => 0,
            None => return Err(reader.error("has no responses for yaw 0")),
        };
        let azimuth_of = |speaker: &usize| {
            let [azimuth, _, _] = brirs.speakers[*speaker].spherical();
            azimuth
        };
        Ok(Self {
            azimuths: chosen.iter().map(azimuth_of).collect(),
            entries: chosen
                .iter()
                .map(|speaker| brirs.rows[row][*speaker])
                .collect(),
            catalogue: brirs.catalogue,
        })
    }
}
