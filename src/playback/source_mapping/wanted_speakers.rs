//! Where a free-field set is to have its virtual loudspeakers. A room dataset has its own.
//!
//! Many sets have only the horizontal plane, or nothing far below it. So a set is first opened with
//! the loudspeakers that it must have, and then gets those outside that plane for which it has sources.

use crate::error::Result;
use crate::formats::sofa::{BrirSet, Catalogue, LayoutHint};
use crate::geometry::Direction;

/// A set has a direction if a source is within this many degrees of it, which allows for a coarse
/// grid. The source must also be nearer than half of the way to the horizontal plane.
const FARTHEST_SOURCE: f64 = 20.0;

/// What becomes of a loudspeaker outside the horizontal plane, if the set has no source near it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum IfLacking {
    Refuse,
    LeaveOut,
    /// The loudspeaker stands in the horizontal plane.
    Level,
}

#[derive(Clone, Debug, Default)]
pub struct WantedSpeakers {
    pub directions: Vec<(Direction, IfLacking)>,
    /// The number of channels in the sound, unless the options say where they go.
    pub channels: Option<usize>,
}

impl WantedSpeakers {
    pub fn new(directions: impl IntoIterator<Item = Direction>, if_lacking: IfLacking) -> Self {
        let with_rule = |direction| (direction, if_lacking);
        Self {
            directions: directions.into_iter().map(with_rule).collect(),
            channels: None,
        }
    }

    pub fn has_height(&self) -> bool {
        self.directions
            .iter()
            .any(|(direction, _)| direction.elevation != 0.0)
    }

    /// The hint to open a dataset with. Pass the dataset to [`Self::complete`] afterwards.
    pub fn first_hint(&self) -> LayoutHint {
        self.hint(|_| false)
    }

    /// Gives a free-field set the further loudspeakers for which it has sources.
    pub fn complete(&self, dataset: BrirSet) -> Result<BrirSet> {
        if !self.has_height() || !dataset.catalogue.has_circling_source(self.channels) {
            return Ok(dataset);
        }
        let hint = self.hint(|direction| has_source_near(&dataset.catalogue, direction));
        if hint.directions == self.first_hint().directions {
            return Ok(dataset);
        }
        BrirSet::of(dataset.catalogue, &hint)
    }

    fn hint(&self, is_in_set: impl Fn(Direction) -> bool) -> LayoutHint {
        let mut directions = Vec::new();
        for &(direction, if_lacking) in &self.directions {
            if direction.elevation == 0.0 || if_lacking == IfLacking::Refuse || is_in_set(direction)
            {
                directions.push(direction);
            } else if if_lacking == IfLacking::Level {
                directions.push(Direction::level(direction.azimuth));
            }
        }
        LayoutHint {
            directions,
            channels: self.channels,
        }
    }
}

fn has_source_near(catalogue: &Catalogue, direction: Direction) -> bool {
    let limit = FARTHEST_SOURCE.min(direction.elevation.abs() / 2.0);
    let mut sources = catalogue
        .entries
        .iter()
        .map(|entry| entry.direction_from_head());
    sources.any(|source| source.degrees_from(direction.unit()) <= limit)
}
