//! Where the loudspeakers of a model stand.

use std::ops::RangeInclusive;

use super::{SPEAKER_CLEARANCE, SceneModel};
use crate::error::{Error, Result};
use crate::geometry::Point;
use crate::geometry::speakers::SpeakerChoice;
use crate::range::in_range;

/// The ring of Satongar (2016): its azimuths in degrees, and its radius in metres.
const DEFAULT_AZIMUTHS: [f64; 12] = [
    0., 30., 45., 90., 110., 135., 180., 225., 250., 270., 315., 330.,
];
const DEFAULT_DISTANCE: f64 = 2.1;

const MOST_SPEAKERS: usize = 256;

/// Two loudspeakers that are closer than this many metres stand at the same place.
const SAME_PLACE: f64 = 0.03;

pub fn places(model: &SceneModel) -> Result<Vec<Point>> {
    let choices = if model.speakers.is_empty() {
        DEFAULT_AZIMUTHS.map(SpeakerChoice::Azimuth).to_vec()
    } else {
        model.speakers.clone()
    };
    let count = choices.len();
    in_range(
        "the number of --speakers",
        count as f64,
        1.0..=MOST_SPEAKERS as f64,
    )?;
    let distances = one_for_each(
        count,
        "--distance",
        &model.distance,
        DEFAULT_DISTANCE,
        SPEAKER_CLEARANCE..=100.0,
    )?;
    let elevations = one_for_each(count, "--elevation", &model.elevation, 0.0, -90.0..=90.0)?;

    let mut places: Vec<Point> = Vec::new();
    for (speaker, choice) in choices.iter().enumerate() {
        let direction = choice
            .direction()?
            .ok_or_else(|| has_no_direction(choice))?;
        let azimuth = direction.azimuth;
        let elevation = match choice {
            SpeakerChoice::Direction(_) => direction.elevation,
            _ => elevations[speaker],
        };
        let place = Point::from_spherical(azimuth, elevation, distances[speaker]);
        if places
            .iter()
            .any(|other| (*other - place).length() < SAME_PLACE)
        {
            return Err(Error::input(format!(
                "two loudspeakers stand at the same place, at azimuth {azimuth}"
            )));
        }
        places.push(place);
    }
    Ok(places)
}

fn has_no_direction(choice: &SpeakerChoice) -> Error {
    let text = choice.to_string();
    Error::input(format!("`{text:.64}` in --speakers is not a direction"))
        .help("give an azimuth such as 30 or a direction such as 30@45, and the names with --names")
}

/// A value for each of `count` loudspeakers, from an option that has none, one for all, or one each.
fn one_for_each(
    count: usize,
    option: &str,
    given: &[f64],
    default: f64,
    allowed: RangeInclusive<f64>,
) -> Result<Vec<f64>> {
    let values = match given {
        [] => vec![default; count],
        [for_all] => vec![*for_all; count],
        _ if given.len() == count => given.to_vec(),
        _ => {
            return Err(Error::input(format!(
                "{option} takes one number with a decimal point, or one for each of {count} loudspeakers"
            )));
        }
    };
    for value in &values {
        in_range(option, *value, allowed.clone())?;
    }
    Ok(values)
}
