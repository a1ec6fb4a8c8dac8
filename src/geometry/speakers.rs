//! Choosing among a dataset's loudspeakers by their azimuths.

use super::{Point, wrap};
use crate::error::{Error, Result};
use crate::range::in_range;
use crate::stats::rounded;

pub const STEREO: [f64; 2] = [30.0, -30.0];

/// In degrees: directions this close are the same loudspeaker's.
pub const SAME_DIRECTION: f64 = 2.0;

/// Panning leaves out loudspeakers that are so many degrees farther from level than the most level.
const ONE_LAYER: f64 = 10.0;

/// The value of `--speakers`.
pub fn checked(azimuths: &[f64]) -> Result<Vec<f64>> {
    azimuths
        .iter()
        .map(|own| in_range("--speakers", *own, -1e6..=1e6))
        .collect()
}

pub fn list(places: &[Point]) -> String {
    let azimuths = places
        .iter()
        .map(|own| rounded(own.azimuth(), 1).to_string());
    azimuths.collect::<Vec<_>>().join(",")
}

/// The most level loudspeaker at each of these azimuths. Without any: all, or all level ones.
pub fn choose(azimuths: &[f64], level: bool, places: &[Point]) -> Result<Vec<usize>> {
    let tilt = |n: &usize| places[*n].elevation().abs();
    if azimuths.is_empty() {
        let least = crate::stats::min((0..places.len()).map(|n| tilt(&n)));
        return Ok((0..places.len())
            .filter(|n| !level || tilt(n) <= least + ONE_LAYER)
            .collect());
    }

    let mut chosen = Vec::new();
    for azimuth in azimuths {
        let off = |n: &usize| wrap(places[*n].azimuth() - azimuth).abs();
        let near = (0..places.len()).filter(|n| off(n) <= SAME_DIRECTION);
        match near.min_by(|a, b| (tilt(a) + off(a)).total_cmp(&(tilt(b) + off(b)))) {
            Some(found) if !chosen.contains(&found) => chosen.push(found),
            Some(_) => {
                return Err(Error::input(format!(
                    "--speakers names azimuth {azimuth} twice"
                )));
            }
            None => {
                return Err(
                    Error::input(format!("there is no loudspeaker at azimuth {azimuth}"))
                        .help(format!("there are {}", list(places))),
                );
            }
        }
    }
    Ok(chosen)
}

/// The index among the `offered` loudspeakers of each one that is `wanted`.
pub fn find(wanted: &[Point], offered: &[Point]) -> Result<Vec<usize>> {
    let one = |place: &Point| {
        let off = |n: &usize| offered[*n].degrees_from(*place);
        let nearest = (0..offered.len()).min_by(|a, b| off(a).total_cmp(&off(b)));
        nearest
            .filter(|own| off(own) <= SAME_DIRECTION)
            .ok_or_else(|| {
                Error::input(format!(
                    "a dataset lacks the loudspeaker at azimuth {}",
                    list(&[*place])
                ))
                .help(format!("it has {}", list(offered)))
            })
    };
    wanted.iter().map(one).collect()
}
