//! The loudspeakers that a free-field set gets in an experiment. All conditions share them.

use super::wording::options_as_keys;
use crate::error::Result;
use crate::experiment::design::Design;
use crate::experiment::stimulus::Stimulus;
use crate::geometry::Direction;
use crate::geometry::speakers::SAME_DIRECTION;
use crate::playback::source_mapping::{ChannelLayout, IfLacking, WantedSpeakers};
use crate::rig::{Rig, Route};

/// Directions that are exactly [`SAME_DIRECTION`] apart stay so despite a rounding error of this size.
const ROUNDING_DEGREES: f64 = 1e-9;

/// A free-field set stands for the rig's main loudspeakers, and for any others that a condition
/// names. The rig's loudspeakers are all level, unless a condition asks for height.
pub fn wanted(design: &Design, stimuli: &[Stimulus], rig: &Rig) -> Result<WantedSpeakers> {
    let of_conditions = of_conditions(design, stimuli, rig)?;
    let mut candidates = Vec::new();
    for speaker in rig.speakers.iter().filter(|speaker| !speaker.subwoofer) {
        let elevation = if of_conditions.has_height {
            speaker.elevation
        } else {
            0.0
        };
        candidates.push((
            Direction::new(speaker.azimuth, elevation),
            IfLacking::LeaveOut,
        ));
    }
    candidates.extend(of_conditions.directions);

    let mut wanted = WantedSpeakers::default();
    for (direction, if_lacking) in candidates {
        let is_same = |known: Direction| {
            known.unit().degrees_from(direction.unit()) <= SAME_DIRECTION + ROUNDING_DEGREES
        };
        if !wanted.directions.iter().any(|(known, _)| is_same(*known)) {
            wanted.directions.push((direction, if_lacking));
        }
    }
    Ok(wanted)
}

/// What the conditions want besides the rig's loudspeakers.
#[derive(Default)]
struct FurtherSpeakers {
    directions: Vec<(Direction, IfLacking)>,
    has_height: bool,
}

/// Without real loudspeakers to compare with, a layout or a raised source gets loudspeakers of its own
/// where the rig's might not serve it.
fn of_conditions(design: &Design, stimuli: &[Stimulus], rig: &Rig) -> Result<FurtherSpeakers> {
    let rig_speakers = rig.loudspeakers();
    let is_only_rendered = !design.uses(Route::Speakers);
    let mut further = FurtherSpeakers::default();
    for condition in &design.conditions {
        let mapping = design.row_of(condition).source_mapping(condition.azimuth);
        let mapping = mapping.with_rig_names(&rig_speakers, &[]);
        let stimulus = &stimuli[design.stimulus_index(condition)];
        let signal = stimulus.info("");
        let by_options = mapping
            .wanted_speakers(signal.channels)
            .map_err(|error| design.locate(condition.row, "speakers", options_as_keys(error)))?;
        let Some(wanted) = by_options.or_else(|| mapping.declared_speakers(&signal)) else {
            continue;
        };

        further.has_height |= wanted.has_height();
        let needs_own =
            wanted.has_height() || mapping.layout.is_some_and(ChannelLayout::has_ranges);
        let is_named = !mapping.panning.speakers.is_empty();
        if is_named || rig_speakers.is_empty() || (is_only_rendered && needs_own) {
            further.directions.extend(wanted.directions);
        }
    }
    Ok(further)
}
