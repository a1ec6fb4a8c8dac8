//! Where a head points, and perhaps where it is.
//!
//! Angles are right-handed, R = Rz(yaw) Ry(pitch) Rx(roll): positive pitch is nose down, and
//! positive roll is right ear down.

use nalgebra::{Quaternion, UnitQuaternion};

use super::Point;

/// Angles, in degrees, and places, in metres, beyond this are garbage.
const WILDEST: f64 = 1e6;

/// A quaternion this far from unit length is garbage, and not one that was rounded.
const LENGTHS: std::ops::Range<f64> = 0.5..2.0;

/// Every number in it is finite.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Pose {
    pub turn: UnitQuaternion<f64>,
    pub place: Option<Point>,
}

impl Pose {
    /// From yaw, pitch and roll in degrees.
    pub fn from_angles(angles: [f64; 3]) -> Option<Self> {
        let [yaw, pitch, roll] = angles.map(f64::to_radians);
        is_sane(angles).then(|| Self {
            turn: UnitQuaternion::from_euler_angles(roll, pitch, yaw),
            place: None,
        })
    }

    pub fn from_quaternion([w, x, y, z]: [f64; 4]) -> Option<Self> {
        let turn = Quaternion::new(w, x, y, z);
        LENGTHS.contains(&turn.norm()).then(|| Self {
            turn: UnitQuaternion::from_quaternion(turn),
            place: None,
        })
    }

    /// A level head.
    pub fn facing(yaw: f64) -> Self {
        Self::from_angles([yaw, 0.0, 0.0]).unwrap_or_default()
    }

    pub fn at(self, metres: [f64; 3]) -> Option<Self> {
        is_sane(metres).then_some(Self {
            place: Some(Point(metres)),
            ..self
        })
    }

    /// Yaw, pitch and roll in degrees.
    pub fn angles(&self) -> [f64; 3] {
        let (roll, pitch, yaw) = self.turn.euler_angles();
        [yaw, pitch, roll].map(f64::to_degrees)
    }

    /// Within ±180°.
    pub fn yaw(&self) -> f64 {
        self.angles()[0]
    }
}

fn is_sane(values: [f64; 3]) -> bool {
    values.iter().all(|value| value.abs() < WILDEST)
}
