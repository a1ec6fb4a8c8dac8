//! Finds loudspeakers by their direction or their name. A loudspeaker is known by its index in a list.

mod choice;
mod description;
mod nearest;
mod selection;

pub use choice::{SpeakerChoice, directions_of, require_directions};
pub use description::{Loudspeaker, SpeakerDescription};
pub use nearest::nearest_main;
pub use selection::find_choice;
pub use selection::{LAYER_DEGREES, SpeakerGroup, choice_list, choose};

use super::Point;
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

/// For each `wanted` place, the index of the dataset's loudspeaker in that direction.
pub fn find(wanted: &[Point], offered: &[Point]) -> Result<Vec<usize>> {
    let mut found = Vec::new();
    for &place in wanted {
        let degrees_off = |index: usize| offered[index].degrees_from(place);
        let nearest = best_in_direction(0..offered.len(), degrees_off, degrees_off);
        found.push(nearest.ok_or_else(|| {
            let azimuth = azimuth_list(&[place]);
            Error::input(format!(
                "a dataset lacks the loudspeaker at azimuth {azimuth}"
            ))
            .help(format!("it has {}", azimuth_list(offered)))
        })?);
    }
    Ok(found)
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
