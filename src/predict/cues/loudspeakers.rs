//! The loudspeakers of a dataset that a source is panned between.

use std::path::Path;

use crate::error::Result;
use crate::formats::sofa::{BrirSet, Catalogue, LayoutHint};
use crate::geometry::{Position, Yaw, speakers};
use crate::playback::source_mapping::OCTAGON;

pub struct Loudspeakers {
    pub catalogue: Catalogue,
    pub azimuths: Vec<f64>,
    /// The entry of each loudspeaker, for a head that faces the front.
    pub entries: Vec<usize>,
}

impl Loudspeakers {
    /// Takes the loudspeakers at `named_azimuths`. If none are named, it takes all horizontal
    /// loudspeakers of a room dataset, and gives a free-field set an octagon.
    pub fn open(dataset: &Path, named_azimuths: &[f64]) -> Result<Self> {
        let hint = LayoutHint {
            azimuths: if named_azimuths.is_empty() {
                OCTAGON.into()
            } else {
                speakers::checked_azimuths(named_azimuths)?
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

        let chosen = speakers::choose(named_azimuths, true, &brirs.speakers)?;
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
