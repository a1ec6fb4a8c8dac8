//! Points and angles. Coordinates are in metres, with x forward, y left and z up. Angles are in
//! degrees, and positive to the left.

pub mod areas;
pub mod circular;
mod direction;
mod pose;
mod position;
pub mod speakers;
mod yaw;

use std::ops::{Add, Sub};

pub use direction::Direction;
pub use pose::Pose;
pub use position::Position;
pub use yaw::{Yaw, Yaws};

/// The speed of sound in m/s, for air at 20 °C.
pub const SPEED_OF_SOUND: f64 = 343.0;

/// The same angle within [-180, 180) degrees.
pub fn wrap(degrees: f64) -> f64 {
    (degrees + 180.0).rem_euclid(360.0) - 180.0
}

/// The coordinates x, y and z of a place or a direction.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Point(pub [f64; 3]);

impl Point {
    pub const ORIGIN: Self = Self([0.0; 3]);

    /// One metre in front of the origin.
    pub const AHEAD: Self = Self([1.0, 0.0, 0.0]);

    pub fn from_spherical(azimuth: f64, elevation: f64, distance: f64) -> Self {
        let (sin, cos) = azimuth.to_radians().sin_cos();
        let (up, horizontal) = elevation.to_radians().sin_cos();
        Self([horizontal * cos, horizontal * sin, up].map(|part| part * distance))
    }

    pub fn length(self) -> f64 {
        self.0.iter().map(|part| part * part).sum::<f64>().sqrt()
    }

    pub fn azimuth(self) -> f64 {
        self.0[1].atan2(self.0[0]).to_degrees()
    }

    pub fn elevation(self) -> f64 {
        self.0[2].atan2(self.0[0].hypot(self.0[1])).to_degrees()
    }

    /// The azimuth within [0, 360), the elevation and the distance, each rounded to six decimals.
    pub fn spherical(self) -> [f64; 3] {
        let tidy = |value: f64| crate::stats::rounded(value, 6);
        [
            tidy(self.azimuth()).rem_euclid(360.0),
            tidy(self.elevation()),
            tidy(self.length()),
        ]
        .map(tidy)
    }

    /// The angle between the directions of two points.
    pub fn degrees_from(self, other: Self) -> f64 {
        let unit = |point: Self| Self::from_spherical(point.azimuth(), point.elevation(), 1.0);
        let half_chord = (unit(self) - unit(other)).length() / 2.0;
        2.0 * half_chord.min(1.0).asin().to_degrees()
    }

    /// Where this point lies for a head at the origin that has turned by `yaw` degrees.
    pub fn seen_at(self, yaw: f64) -> Self {
        let (sin, cos) = yaw.to_radians().sin_cos();
        let [x, y, z] = self.0;
        Self([x * cos + y * sin, y * cos - x * sin, z])
    }
}

impl Add for Point {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self([0, 1, 2].map(|axis| self.0[axis] + other.0[axis]))
    }
}

impl Sub for Point {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self([0, 1, 2].map(|axis| self.0[axis] - other.0[axis]))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn turning_left_moves_a_frontal_source_to_the_right() {
        let seen = Point::from_spherical(0.0, 0.0, 2.0).seen_at(30.0);
        assert!((seen.azimuth() + 30.0).abs() < 1e-9);
    }

    /// Satongar (2016): from (-0.5, -0.5), a source at 190° on the 2.1 m ring lies at 175.07°.
    #[test]
    fn directions_from_off_centre_match_the_thesis() {
        let seen = Point::from_spherical(190.0, 0.0, 2.1) - Point([-0.5, -0.5, 0.0]);
        assert!((seen.azimuth() - 175.07).abs() < 0.005);
    }
}
