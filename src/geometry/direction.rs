//! A direction without a distance, whose angles stay exactly as they were given.

use std::fmt;

use super::Point;

/// Both angles are in degrees. The azimuth is positive to the left, and the elevation upwards.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Direction {
    pub azimuth: f64,
    pub elevation: f64,
}

impl Direction {
    pub const fn new(azimuth: f64, elevation: f64) -> Self {
        Self { azimuth, elevation }
    }

    /// The direction at this azimuth in the horizontal plane.
    pub const fn level(azimuth: f64) -> Self {
        Self::new(azimuth, 0.0)
    }

    /// The direction of a place, as seen from the origin.
    pub fn of(place: Point) -> Self {
        Self::new(place.azimuth(), place.elevation())
    }

    /// The point in this direction, one metre from the origin.
    pub fn unit(self) -> Point {
        Point::from_spherical(self.azimuth, self.elevation, 1.0)
    }

    /// Both angles, rounded to this many decimals.
    pub fn rounded(self, decimals: i32) -> Self {
        let round = |degrees| crate::stats::rounded(degrees, decimals);
        Self::new(round(self.azimuth), round(self.elevation))
    }
}

/// Writes the direction as `--speakers` takes it: `30`, or `30@45` outside the horizontal plane.
impl fmt::Display for Direction {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if self.elevation == 0.0 {
            write!(f, "{}", self.azimuth)
        } else {
            write!(f, "{}@{}", self.azimuth, self.elevation)
        }
    }
}
