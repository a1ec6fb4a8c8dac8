//! A position as a file states it. In spherical coordinates it may have angles and no distance.

use crate::geometry::Point;

#[derive(Clone, Copy)]
pub(super) enum StoredPoint {
    Cartesian(Point),
    /// The angles are in degrees.
    Spherical {
        azimuth: f64,
        elevation: f64,
        distance: f64,
    },
}

impl StoredPoint {
    /// The position, which is the origin if it lacks a distance.
    pub fn place(&self) -> Point {
        self.or_at_distance(0.0)
    }

    /// The position, which is `assumed` metres away if it lacks a distance.
    pub fn or_at_distance(&self, assumed: f64) -> Point {
        match *self {
            Self::Cartesian(point) => point,
            Self::Spherical {
                azimuth,
                elevation,
                distance,
            } => {
                let distance = if distance > 0.0 { distance } else { assumed };
                Point::from_spherical(azimuth, elevation, distance)
            }
        }
    }

    pub fn lacks_distance(&self) -> bool {
        matches!(self, Self::Spherical { distance, .. } if *distance <= 0.0)
    }

    /// Whether it lacks a distance, and has an angle that shows it to be more than the origin.
    pub fn has_only_angles(&self) -> bool {
        self.lacks_distance() && self.or_at_distance(1.0) != Point::AHEAD
    }
}
