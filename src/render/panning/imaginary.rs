//! Closes an open layout with imaginary loudspeakers (Zotter and Frank 2012), so that every
//! direction lies in a face of the hull. They stand on the six axes, so a layout that is symmetric
//! between left and right stays symmetric.

use super::hull::{self, Face, UnitVector};

/// A gap above or below is open if its radius exceeds this many degrees. That is a little more than
/// the 70.5° of a tetrahedron, which is the sparsest layout that surrounds the listener.
const OPEN_POLE_DEGREES: f64 = 72.0;

/// A gap at a side is open if its radius exceeds this many degrees. As in the horizontal plane,
/// loudspeakers span a gap until they are almost opposite each other.
const OPEN_SIDE_DEGREES: f64 = 85.0;

/// Every direction has an axis within 54.7°, so every gap has one this near to its centre.
const NEAR_AXIS_DEGREES: f64 = 55.0;

/// Places for imaginary loudspeakers that are considered together.
struct Candidates {
    axes: &'static [[f64; 3]],
    open_degrees: f64,
}

/// Below, above, behind, in front, and at both sides, in the order in which they are tried.
#[rustfmt::skip]
const CANDIDATES: [Candidates; 5] = [
    Candidates { axes: &[[0.0, 0.0, -1.0]], open_degrees: OPEN_POLE_DEGREES },
    Candidates { axes: &[[0.0, 0.0, 1.0]], open_degrees: OPEN_POLE_DEGREES },
    Candidates { axes: &[[-1.0, 0.0, 0.0]], open_degrees: OPEN_SIDE_DEGREES },
    Candidates { axes: &[[1.0, 0.0, 0.0]], open_degrees: OPEN_SIDE_DEGREES },
    Candidates { axes: &[[0.0, 1.0, 0.0], [0.0, -1.0, 0.0]], open_degrees: OPEN_SIDE_DEGREES },
];

/// Appends imaginary loudspeakers to `points` until no gap is open, and returns the hull's faces.
pub(super) fn close_layout(points: &mut Vec<UnitVector>) -> Vec<Face> {
    loop {
        let faces = hull::faces(points);
        let needed = CANDIDATES
            .iter()
            .map(|candidates| candidates.in_open_gaps(points, &faces))
            .find(|axes| !axes.is_empty());
        match needed {
            Some(axes) => points.extend(axes),
            None => return faces,
        }
    }
}

impl Candidates {
    fn in_open_gaps(&self, points: &[UnitVector], faces: &[Face]) -> Vec<UnitVector> {
        let is_in_open_gap = |axis: &UnitVector| {
            let is_near = |other: &UnitVector| axis.angle(other).to_degrees() < NEAR_AXIS_DEGREES;
            if faces.is_empty() {
                return !points.iter().any(is_near);
            }
            faces
                .iter()
                .any(|face| face.radius > self.open_degrees && is_near(&face.normal))
        };
        let axes = self.axes.iter().map(|axis| UnitVector::from(*axis));
        axes.filter(is_in_open_gap).collect()
    }
}
