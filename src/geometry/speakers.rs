//! Finds loudspeakers by their direction. A loudspeaker is known by its index in a list of places.

mod description;

pub use description::{Loudspeaker, SpeakerDescription};

use super::{Point, wrap};
use crate::error::{Error, Result};
use crate::range::in_range;
use crate::stats::{self, rounded};

/// The azimuths of a stereo pair, left first.
pub const STEREO: [f64; 2] = [30.0, -30.0];

/// Directions that differ by no more than this many degrees belong to the same loudspeaker.
pub const SAME_DIRECTION: f64 = 2.0;

/// The horizontal layer holds the loudspeaker that is nearest to the horizontal plane, and those
/// that are at most this many degrees farther from the plane.
const LAYER_DEGREES: f64 = 10.0;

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

/// The loudspeaker at this azimuth that is nearest to the horizontal plane.
pub fn at_azimuth(azimuth: f64, places: &[Point]) -> Option<usize> {
    let degrees_off = |index: usize| wrap(places[index].azimuth() - azimuth).abs();
    let cost = |index: usize| places[index].elevation().abs() + degrees_off(index);
    best_in_direction(0..places.len(), degrees_off, cost)
}

/// The loudspeakers that `--speakers` names by their `azimuths`. If it names none, all are chosen,
/// or with `horizontal_only` all of the horizontal layer.
pub fn choose(azimuths: &[f64], horizontal_only: bool, places: &[Point]) -> Result<Vec<usize>> {
    if azimuths.is_empty() && horizontal_only {
        return Ok(horizontal_layer(places));
    }
    if azimuths.is_empty() {
        return Ok((0..places.len()).collect());
    }

    let mut chosen = Vec::new();
    for &azimuth in azimuths {
        let found = at_azimuth(azimuth, places).ok_or_else(|| {
            Error::input(format!("there is no loudspeaker at azimuth {azimuth}"))
                .help(format!("there are {}", azimuth_list(places)))
        })?;
        if chosen.contains(&found) {
            return Err(Error::input(format!(
                "--speakers names azimuth {azimuth} twice"
            )));
        }
        chosen.push(found);
    }
    Ok(chosen)
}

fn horizontal_layer(places: &[Point]) -> Vec<usize> {
    let tilt = |index: usize| places[index].elevation().abs();
    let least_tilt = stats::min((0..places.len()).map(tilt));
    (0..places.len())
        .filter(|index| tilt(*index) <= least_tilt + LAYER_DEGREES)
        .collect()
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
