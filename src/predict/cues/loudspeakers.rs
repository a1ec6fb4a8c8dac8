//! The loudspeakers of a dataset that a source is panned between.

use std::path::Path;
use std::rc::Rc;

use crate::error::Result;
use crate::formats::sofa::{BrirSet, Catalogue, LayoutHint};
use crate::geometry::{Direction, Position, Yaw, speakers};
use crate::playback::panning::Panning;
use crate::playback::source_mapping::OCTAGON;

pub struct Loudspeakers {
    pub catalogue: Rc<Catalogue>,
    pub directions: Vec<Direction>,
    /// The entry of each loudspeaker, for a head that faces the front.
    pub entries: Vec<usize>,
}

impl Loudspeakers {
    /// Takes the loudspeakers that `panning` chooses. If none are named, it takes all horizontal
    /// loudspeakers of a room dataset, and gives a free-field set an octagon.
    pub fn open(dataset: &Path, panning: &Panning) -> Result<Self> {
        let choices = &panning.speakers;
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

        let chosen = speakers::choose(choices, panning.speaker_group(), &brirs.loudspeakers())?;
        let row = match brirs.yaws.iter().position(|yaw| *yaw == Yaw::ZERO) {
            Some(row) => row,
            None if chosen.len() == 1 => 0,
            None => return Err(reader.error("has no responses for yaw 0")),
        };
        let direction_of = |speaker: &usize| {
            let [azimuth, elevation, _] = brirs.speakers[*speaker].spherical();
            Direction::new(azimuth, elevation)
        };
        Ok(Self {
            directions: chosen.iter().map(direction_of).collect(),
            entries: chosen
                .iter()
                .map(|speaker| brirs.rows[row][*speaker])
                .collect(),
            catalogue: brirs.catalogue,
        })
    }
}
