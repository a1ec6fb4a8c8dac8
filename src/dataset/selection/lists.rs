//! The lists of loudspeakers and of elevations that users write. Both take ranges, as yaws do.

use std::str::FromStr;

use crate::geometry::speakers::SpeakerChoice;
use crate::geometry::{Direction, Yaws, wrap};
use crate::stats::rounded;

/// A list may have as many loudspeakers as a list of yaws has yaws.
const MOST_CHOICES: usize = 3600;

/// Distinct choices in the order given. Written as `0,30@45,Left`, `0:30:330` or `0:90:270@45`.
#[derive(Clone, Debug)]
pub struct SpeakerChoices(pub Vec<SpeakerChoice>);

impl FromStr for SpeakerChoices {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let mut choices = Vec::new();
        for item in text.split(',') {
            for choice in choices_in(item)? {
                if !choices.contains(&choice) {
                    choices.push(choice);
                }
            }
            if choices.len() > MOST_CHOICES {
                return Err(format!("the limit is {MOST_CHOICES} loudspeakers"));
            }
        }
        Ok(Self(choices))
    }
}

/// The choices that one item of a list stands for. An item that is not made of numbers is a name.
fn choices_in(item: &str) -> Result<Vec<SpeakerChoice>, String> {
    let is_number = |part: &str| part.trim().parse::<f64>().is_ok();
    if !item.split([':', '@']).all(is_number) {
        return Ok(vec![item.parse()?]);
    }
    let Some((azimuths, elevations)) = item.split_once('@') else {
        let azimuths = degrees_in(item)?.into_iter();
        return Ok(azimuths.map(SpeakerChoice::Azimuth).collect());
    };
    let [elevation] = elevations.parse::<Elevations>()?.0[..] else {
        return Err(format!("give `{item}` one elevation, or use --elevation"));
    };
    let raised = |azimuth| SpeakerChoice::Direction(Direction::new(azimuth, elevation));
    Ok(degrees_in(azimuths)?.into_iter().map(raised).collect())
}

/// Distinct elevations in degrees, in the order given. Written as `0,45` or `-30:15:90`.
#[derive(Clone, Debug)]
pub struct Elevations(pub Vec<f64>);

impl FromStr for Elevations {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let degrees = degrees_in(text)?;
        // The parsed angles count modulo 360°, so the limits are checked on the text.
        for item in text.split(',') {
            // The ends of a range are its first and its third number.
            for end in item.split(':').step_by(2) {
                if end.trim().parse::<f64>().is_ok_and(|end| end.abs() > 90.0) {
                    return Err(format!("an elevation is from -90 to 90, and not {end}"));
                }
            }
        }
        let signed = |angle: f64| rounded(wrap(angle), 3);
        Ok(Self(degrees.into_iter().map(signed).collect()))
    }
}

/// The angles of a list or a range, each within [0, 360).
fn degrees_in(text: &str) -> Result<Vec<f64>, String> {
    let angles: Yaws = text.parse()?;
    Ok(angles.0.iter().map(|angle| angle.degrees()).collect())
}
