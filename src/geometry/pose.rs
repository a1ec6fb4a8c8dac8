//! The orientation of a head, and its place if the tracker reports one.
//!
//! Angles are right-handed, R = Rz(yaw) Ry(pitch) Rx(roll): positive pitch is nose down, and
//! positive roll is right ear down.

use nalgebra::{Quaternion, UnitQuaternion};

use super::Point;

/// An angle in degrees or a coordinate in metres that reaches this magnitude is corrupt.
const LARGEST_VALUE: f64 = 1e6;

/// A quaternion with a length outside this range is corrupt, and not just rounded.
const QUATERNION_LENGTHS: std::ops::Range<f64> = 0.5..2.0;

/// The orientation and place of a head. Every number in a pose is finite.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Pose {
    pub orientation: UnitQuaternion<f64>,
    pub place: Option<Point>,
}

impl Pose {
    /// Takes yaw, pitch and roll in degrees. Returns `None` if they are corrupt.
    pub fn from_angles(angles: [f64; 3]) -> Option<Self> {
        let [yaw, pitch, roll] = angles.map(f64::to_radians);
        is_plausible(angles).then(|| Self {
            orientation: UnitQuaternion::from_euler_angles(roll, pitch, yaw),
            place: None,
        })
    }

    /// Takes the parts w, x, y and z. Returns `None` if they are far from a unit quaternion.
    pub fn from_quaternion(parts: [f64; 4]) -> Option<Self> {
        let [w, x, y, z] = parts;
        let turn = Quaternion::new(w, x, y, z);
        QUATERNION_LENGTHS.contains(&turn.norm()).then(|| Self {
            orientation: UnitQuaternion::from_quaternion(turn),
            place: None,
        })
    }

    /// A level head at this yaw in degrees.
    pub fn facing(yaw: f64) -> Self {
        Self::from_angles([yaw, 0.0, 0.0]).unwrap_or_default()
    }

    /// The same orientation at the place x, y and z. Returns `None` if the place is corrupt.
    pub fn at(self, metres: [f64; 3]) -> Option<Self> {
        is_plausible(metres).then_some(Self {
            place: Some(Point(metres)),
            ..self
        })
    }

    /// Yaw, pitch and roll in degrees.
    pub fn angles(&self) -> [f64; 3] {
        let (roll, pitch, yaw) = self.orientation.euler_angles();
        [yaw, pitch, roll].map(f64::to_degrees)
    }

    /// The yaw in degrees, within ±180°.
    pub fn yaw(&self) -> f64 {
        self.angles()[0]
    }
}

fn is_plausible(values: [f64; 3]) -> bool {
    values.iter().all(|value| value.abs() < LARGEST_VALUE)
}
