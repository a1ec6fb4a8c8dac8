//! The controls themselves, in the form that the daemon's API takes them.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::error::{Error, Result};
use crate::range::in_range;
use crate::rig::Route;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(tag = "control", content = "to", rename_all = "kebab-case")]
pub enum Control {
    /// Changes to the other route.
    Switch,
    Route(Route),
    /// Changes to the route that is called A.
    A,
    /// Changes to the route that is called B.
    B,
    /// Changes to a listening position, counted from 1.
    Position(usize),
    /// Changes to one of the sounds, counted from 1.
    Source(usize),
    /// Changes to the next sound. In an experiment, goes on to the next block.
    Next,
    /// Gives a listener's next value: the number of an option, an angle or a rating.
    Answer(f64),
    /// Takes the tracker's pose as level and straight ahead.
    Zero,
    /// Ends the job in good order.
    Stop,
    /// Moves a mono source to a direction. An angle that is left out stays as it is.
    Move(Angles),
    /// Moves a mono source by these angles.
    MoveBy(Angles),
}

impl Control {
    pub fn is_move(self) -> bool {
        matches!(self, Self::Move(_) | Self::MoveBy(_))
    }

    /// Fails if this is a move whose angles are missing or out of range.
    pub fn check(self) -> Result<()> {
        match self {
            Self::Move(angles) => angles.check(90.0),
            Self::MoveBy(angles) => angles.check(180.0),
            _ => Ok(()),
        }
    }

    /// Whether a job that has `offered` these controls takes this one. A job that offers an answer
    /// takes any answer and any sound, and one that offers a move takes any move.
    pub fn is_among(self, offered: &[Self]) -> bool {
        if self.is_move() {
            return offered.iter().any(|control| control.is_move());
        }
        let takes_answers = offered
            .iter()
            .any(|control| matches!(control, Self::Answer(_)));
        offered.contains(&self)
            || (takes_answers && matches!(self, Self::Answer(_) | Self::Source(_)))
    }
}

/// The angles of a move, in degrees.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Angles {
    /// Positive to the left.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub azimuth: Option<f64>,
    /// Positive upwards.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub elevation: Option<f64>,
}

impl Angles {
    pub fn azimuth(degrees: f64) -> Self {
        Self {
            azimuth: Some(degrees),
            elevation: None,
        }
    }

    pub fn elevation(degrees: f64) -> Self {
        Self {
            azimuth: None,
            elevation: Some(degrees),
        }
    }

    pub fn both(azimuth: f64, elevation: f64) -> Self {
        Self {
            azimuth: Some(azimuth),
            elevation: Some(elevation),
        }
    }

    /// The azimuth has the limits of `--azimuth`.
    fn check(self, largest_elevation: f64) -> Result<()> {
        if self == Self::default() {
            return Err(Error::input("a move needs an azimuth or an elevation"));
        }
        if let Some(azimuth) = self.azimuth {
            in_range("the azimuth of a move", azimuth, -1e6..=1e6)?;
        }
        if let Some(elevation) = self.elevation {
            let range = -largest_elevation..=largest_elevation;
            in_range("the elevation of a move", elevation, range)?;
        }
        Ok(())
    }
}
