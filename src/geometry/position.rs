//! A listening position on the floor plan.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::Point;
use super::yaw::number;

/// The largest coordinate in metres. Beyond it, the user has probably typed centimetres.
const FARTHEST: f64 = 40.0;

/// The coordinates x and y. They are held in millimetres, so that equal positions compare equal.
/// A position prints as `x-0.5y1`, in metres.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(from = "[f64; 2]", into = "[f64; 2]")]
pub struct Position([i32; 2]);

impl Position {
    pub fn point(self) -> Point {
        let [x, y] = self.into();
        Point([x, y, 0.0])
    }
}

impl From<[f64; 2]> for Position {
    fn from(metres: [f64; 2]) -> Self {
        Self(metres.map(|part| (part * 1000.0).round() as i32))
    }
}

impl From<Position> for [f64; 2] {
    fn from(position: Position) -> Self {
        position.0.map(|part| f64::from(part) / 1000.0)
    }
}

impl FromStr for Position {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let parts = text.split(',').map(number).collect::<Result<Vec<_>, _>>()?;
        match parts[..] {
            [x, y] if x.abs().max(y.abs()) <= FARTHEST => Ok([x, y].into()),
            [_, _] => Err(format!("positions are in metres, up to {FARTHEST}")),
            _ => Err("write X,Y in metres with decimal points, such as -0.5,1".into()),
        }
    }
}

impl fmt::Display for Position {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [x, y]: [f64; 2] = (*self).into();
        write!(f, "x{x}y{y}")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_position_names_its_dataset() {
        for (text, name) in [("-0.0,0", "x0y0"), ("-0.50, 1.0", "x-0.5y1")] {
            assert_eq!(text.parse::<Position>().unwrap().to_string(), name);
        }
        assert!("0,5,1".parse::<Position>().is_err());
    }
}
