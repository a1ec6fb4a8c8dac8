//! Matches the loudspeakers of a dataset with those of a rig.
//!
//! A main is matched with a main in the same direction, which includes the elevation. A subwoofer
//! is matched with a subwoofer wherever that stands, since its direction cannot be heard.

use crate::error::{Error, Result};
use crate::geometry::speakers::{Loudspeaker, SAME_DIRECTION};
use crate::rig::Rig;
use crate::stats::rounded;

/// For each of a dataset's loudspeakers, the index of the rig's loudspeaker that plays for it, if
/// the rig has one. No loudspeaker is taken twice.
pub fn counterparts(rig: &Rig, wanted: &[Loudspeaker]) -> Vec<Option<usize>> {
    let offered = rig.loudspeakers();
    let mut found = vec![None; wanted.len()];
    // A subwoofer that has been moved must not take the counterpart of one that has not.
    for rule in [has_same_role_and_direction, are_subwoofers] {
        for (index, speaker) in wanted.iter().enumerate() {
            if found[index].is_none() {
                found[index] = (0..offered.len())
                    .filter(|candidate| !found.contains(&Some(*candidate)))
                    .filter(|candidate| rule(speaker, &offered[*candidate]))
                    .min_by_key(|candidate| rank(speaker, &offered[*candidate]));
            }
        }
    }
    found
}

/// Like [`counterparts`], but fails if the rig lacks one of the loudspeakers.
pub fn rig_speakers_for(rig: &Rig, wanted: &[Loudspeaker]) -> Result<Vec<usize>> {
    rig.require_speakers()?;
    let found = counterparts(rig, wanted).into_iter().zip(wanted);
    found
        .map(|(index, speaker)| index.ok_or_else(|| no_counterpart(rig, speaker)))
        .collect()
}

fn has_same_direction(one: &Loudspeaker, other: &Loudspeaker) -> bool {
    one.place.degrees_from(other.place) <= SAME_DIRECTION
}

fn has_same_role_and_direction(one: &Loudspeaker, other: &Loudspeaker) -> bool {
    one.description.is_subwoofer == other.description.is_subwoofer && has_same_direction(one, other)
}

fn are_subwoofers(one: &Loudspeaker, other: &Loudspeaker) -> bool {
    one.description.is_subwoofer && other.description.is_subwoofer
}

/// The nearest candidate comes first, by whole millimetres. Of two in one place, that with the
/// wanted name does.
fn rank(wanted: &Loudspeaker, candidate: &Loudspeaker) -> (u64, bool) {
    let millimetres = (1e3 * (candidate.place - wanted.place).length()).round() as u64;
    let has_other_name = candidate.description.name != wanted.description.name;
    (millimetres, has_other_name)
}

fn no_counterpart(rig: &Rig, speaker: &Loudspeaker) -> Error {
    let azimuth = rounded(speaker.place.azimuth(), 1);
    let elevation = rounded(speaker.place.elevation(), 1);
    let place = format!("at azimuth {azimuth} and elevation {elevation}");
    let is_subwoofer_there =
        |other: &Loudspeaker| other.description.is_subwoofer && has_same_direction(speaker, other);
    let message = if speaker.description.is_subwoofer {
        format!("the dataset has a subwoofer {place}, and the rig has no subwoofer for it")
    } else if rig.loudspeakers().iter().any(is_subwoofer_there) {
        format!("the dataset has a main loudspeaker {place}, and the rig has a subwoofer there")
    } else {
        format!("the dataset has a loudspeaker {place}, and the rig has none there")
    };
    Error::input(message).help("choose those that both have with --speakers")
}
