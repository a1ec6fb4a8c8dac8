//! How a user says which loudspeaker is meant: by its azimuth, its direction or its name.

use std::fmt;
use std::str::FromStr;

use serde::de::{self, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::error::{Error, Result};
use crate::geometry::Direction;
use crate::range::in_range;

/// One item of `--speakers`. A text that is a number is always an azimuth, and never a name.
#[derive(Clone, Debug, PartialEq)]
pub enum SpeakerChoice {
    /// `30`: the loudspeaker at this azimuth that is nearest to the horizontal plane.
    Azimuth(f64),
    /// `30@45`: the loudspeaker at this azimuth and elevation.
    Direction(Direction),
    /// The loudspeaker of this name, whatever the case of its letters.
    Name(String),
}

impl SpeakerChoice {
    /// Where to put a loudspeaker for this choice, if its place is free. A name does not tell.
    /// Fails if an angle is out of range.
    pub fn direction(&self) -> Result<Option<Direction>> {
        let direction = match self {
            Self::Azimuth(azimuth) => Direction::level(*azimuth),
            Self::Direction(direction) => *direction,
            Self::Name(_) => return Ok(None),
        };
        in_range("--speakers", direction.azimuth, -1e6..=1e6)?;
        let elevation = direction.elevation;
        in_range("an elevation in --speakers", elevation, -90.0..=90.0)?;
        Ok(Some(direction))
    }
}

/// The directions of those `choices` that are not names.
pub fn directions_of(choices: &[SpeakerChoice]) -> Result<Vec<Direction>> {
    let mut directions = Vec::new();
    for choice in choices {
        directions.extend(choice.direction()?);
    }
    Ok(directions)
}

/// The direction of each choice, for a command that has no loudspeakers to look a name up in.
pub fn require_directions(choices: &[SpeakerChoice]) -> Result<Vec<Direction>> {
    let direction = |choice: &SpeakerChoice| {
        choice.direction()?.ok_or_else(|| {
            let name = choice.to_string();
            let message =
                format!("`{name:.64}` in --speakers is a name, and no dataset gives names");
            Error::input(message).help("give an azimuth such as 30, or a direction such as 30@45")
        })
    };
    choices.iter().map(direction).collect()
}

impl FromStr for SpeakerChoice {
    type Err = String;

    fn from_str(text: &str) -> std::result::Result<Self, String> {
        let text = text.trim();
        if text.is_empty() {
            return Err("give an azimuth such as 30, a direction such as 30@45, or a name".into());
        }
        if let Ok(azimuth) = text.parse() {
            return Ok(Self::Azimuth(azimuth));
        }
        if let Some((azimuth, elevation)) = text.split_once('@')
            && let (Ok(azimuth), Ok(elevation)) = (azimuth.trim().parse(), elevation.trim().parse())
        {
            return Ok(Self::Direction(Direction::new(azimuth, elevation)));
        }
        Ok(Self::Name(text.to_owned()))
    }
}

impl fmt::Display for SpeakerChoice {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Azimuth(azimuth) => write!(f, "{azimuth}"),
            Self::Direction(Direction { azimuth, elevation }) => write!(f, "{azimuth}@{elevation}"),
            Self::Name(name) => f.write_str(name),
        }
    }
}

/// An azimuth is written as a number, and any other choice as its text.
impl Serialize for SpeakerChoice {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        match self {
            Self::Azimuth(azimuth) => serializer.serialize_f64(*azimuth),
            _ => serializer.collect_str(self),
        }
    }
}

impl<'de> Deserialize<'de> for SpeakerChoice {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        deserializer.deserialize_any(ChoiceVisitor)
    }
}

struct ChoiceVisitor;

impl Visitor<'_> for ChoiceVisitor {
    type Value = SpeakerChoice;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("an azimuth, a direction such as \"30@45\", or a loudspeaker's name")
    }

    fn visit_i64<E: de::Error>(self, value: i64) -> std::result::Result<SpeakerChoice, E> {
        self.visit_f64(value as f64)
    }

    fn visit_u64<E: de::Error>(self, value: u64) -> std::result::Result<SpeakerChoice, E> {
        self.visit_f64(value as f64)
    }

    fn visit_f64<E: de::Error>(self, value: f64) -> std::result::Result<SpeakerChoice, E> {
        Ok(SpeakerChoice::Azimuth(value))
    }

    fn visit_str<E: de::Error>(self, text: &str) -> std::result::Result<SpeakerChoice, E> {
        text.parse().map_err(E::custom)
    }
}
