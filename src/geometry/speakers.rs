//! Finds loudspeakers by their direction or their name. A loudspeaker is known by its index in a list.

mod choice;
mod description;
mod nearest;
mod selection;

pub use choice::{SpeakerChoice, directions_of, require_directions};
pub use description::{Loudspeaker, SpeakerDescription};
pub use nearest::nearest_main;
pub use selection::{LAYER_DEGREES, SpeakerGroup, choice_list, choose, find_choice};

use super::{Direction, Point};
use crate::error::{Error, Result};
use crate::range::in_range;
use crate::stats::rounded;

/// The azimuths of a stereo pair, left first.
pub const STEREO: [f64; 2] = [30.0, -30.0];

/// Directions that differ by no more than this many degrees belong to the same loudspeaker.
pub const SAME_DIRECTION: f64 = 2.0;

/// The rule by which a loudspeaker is found: among the `candidates` that are at most
/// [`SAME_DIRECTION`] off the wanted direction, the one of the lowest `cost`. The first wins a tie.
pub fn best_in_direction(
    candidates: impl Iterator<Item = usize>,
    degrees_off: impl Fn(usize) -> f64,
    cost: impl Fn(usize) -> f64,
) -> Option<usize> {
    candidates
        .filter(|index| degrees_off(*index) <= SAME_DIRECTION)
        .min_by(|a, b| cost(*a).total_cmp(&cost(*b)))
}

/// The index of the `offered` loudspeaker that has the role and the direction of the `wanted` one.
pub fn counterpart(wanted: &Loudspeaker, offered: &[Loudspeaker]) -> Option<usize> {
    let has_same_role =
        |index: &usize| offered[*index].description.is_subwoofer == wanted.description.is_subwoofer;
    let degrees_off = |index: usize| offered[index].place.degrees_from(wanted.place);
    best_in_direction(
        (0..offered.len()).filter(has_same_role),
        degrees_off,
        degrees_off,
    )
}

/// For each `wanted` loudspeaker, the index of its [`counterpart`] among those of a dataset.
pub fn find(wanted: &[Loudspeaker], offered: &[Loudspeaker]) -> Result<Vec<usize>> {
    let lacking = |speaker: &Loudspeaker| {
        let role = if speaker.description.is_subwoofer {
            "subwoofer"
        } else {
            "loudspeaker"
        };
        let Direction { azimuth, elevation } = Direction::of(speaker.place).rounded(1);
        let mut message = format!("a dataset lacks the {role} at azimuth {azimuth}");
        if elevation != 0.0 {
            message += &format!(" and elevation {elevation}");
        }
        Error::input(message).help(format!("it has {}", choice_list(offered)))
    };
    wanted
        .iter()
        .map(|speaker| counterpart(speaker, offered).ok_or_else(|| lacking(speaker)))
        .collect()
}

/// The azimuths of `--speakers`, once they have been checked for range.
pub fn checked_azimuths(azimuths: &[f64]) -> Result<Vec<f64>> {
    azimuths
        .iter()
        .map(|azimuth| in_range("--speakers", *azimuth, -1e6..=1e6))
        .collect()
}

/// The azimuths of these places, written as `--speakers` takes them.
pub fn azimuth_list(places: &[Point]) -> String {
    let azimuths: Vec<String> = places
        .iter()
        .map(|place| rounded(place.azimuth(), 1).to_string())
        .collect();
    azimuths.join(",")
}
