//! The shortest path from a source to a point on an ellipsoid (Duda, Avendano and Algazi 1999).
//!
//! The ellipsoid is centred on the origin and is given by its `semi_axes`. Lengths are in metres.

use std::f64::consts::{PI, TAU};

use nalgebra::Vector3;

pub type Vector = Vector3<f64>;

/// An ellipse is searched in this number of steps, and an arc is summed in as many.
const STEPS: usize = 48;

/// The search then halves its step this number of times.
const HALVINGS: i32 = 11;

/// The length of the path from `source` to `ear`. It is straight if the source can see the ear.
/// Otherwise it runs along a tangent, and then over the surface.
pub fn length(semi_axes: Vector, source: Vector, ear: Vector) -> f64 {
    // All tangents from the source touch the ellipsoid in the plane `normal` · x = 1.
    let normal = source.component_div(&semi_axes.component_mul(&semi_axes));
    let at_source = normal.dot(&source);
    let at_ear = normal.dot(&ear);
    if at_ear >= 1.0 - 1e-6 || at_source <= 1.0 {
        return (source - ear).norm();
    }
    // The path touches the ellipsoid nearest to where the straight line would cross that plane.
    let crossing = source + (ear - source) * (at_source - 1.0) / (at_source - at_ear);
    let touching = Ellipse::section(semi_axes, normal, 1.0).nearest(crossing);
    let path_normal = (touching - source).cross(&(ear - source));
    let in_path_plane = Ellipse::section(semi_axes, path_normal, path_normal.dot(&source));
    (source - touching).norm() + in_path_plane.shorter_arc(touching, ear)
}

/// The points `centre` + `axes` · (cos u, sin u).
struct Ellipse {
    centre: Vector,
    axes: [Vector; 2],
    /// A point's products with these vectors are proportional to its cos u and its sin u.
    duals: [Vector; 2],
}

impl Ellipse {
    /// The section of the ellipsoid by the plane `normal` · x = `offset`.
    fn section(semi_axes: Vector, normal: Vector, offset: f64) -> Self {
        // Space is scaled so that the ellipsoid is the unit sphere, and the section a circle.
        let scaled_normal = normal.component_mul(&semi_axes);
        let towards = scaled_normal.normalize();
        let height = offset / scaled_normal.norm();
        let radius = (1.0 - height * height).max(0.0).sqrt();
        let first = towards
            .cross(&Vector::ith(towards.iamin(), 1.0))
            .normalize();
        let basis = [first, towards.cross(&first)];
        Self {
            centre: (towards * height).component_mul(&semi_axes),
            axes: basis.map(|unit| (unit * radius).component_mul(&semi_axes)),
            duals: basis.map(|unit| unit.component_div(&semi_axes)),
        }
    }

    fn at(&self, u: f64) -> Vector {
        self.centre + self.axes[0] * u.cos() + self.axes[1] * u.sin()
    }

    /// The u of a point on the ellipse.
    fn parameter_of(&self, point: Vector) -> f64 {
        self.duals[1].dot(&point).atan2(self.duals[0].dot(&point))
    }

    /// The point of the ellipse that is nearest to `point`.
    fn nearest(&self, point: Vector) -> Vector {
        let step = TAU / STEPS as f64;
        let mut u = self.nearest_among(point, (0..STEPS).map(|n| n as f64 * step));
        for halvings in 1..=HALVINGS {
            let fine_step = step / 2f64.powi(halvings);
            u = self.nearest_among(point, [u - fine_step, u, u + fine_step]);
        }
        self.at(u)
    }

    /// That one of the `candidates` for u which comes nearest to `point`.
    fn nearest_among(&self, point: Vector, candidates: impl IntoIterator<Item = f64>) -> f64 {
        candidates
            .into_iter()
            .map(|u| (u, (self.at(u) - point).norm_squared()))
            .min_by(|(_, a), (_, b)| a.total_cmp(b))
            .map_or(0.0, |(u, _)| u)
    }

    /// The length of the shorter arc between two points of the ellipse.
    fn shorter_arc(&self, from: Vector, to: Vector) -> f64 {
        let start = self.parameter_of(from);
        let span = (self.parameter_of(to) - start + PI).rem_euclid(TAU) - PI;
        let points: Vec<Vector> = (0..=STEPS)
            .map(|n| self.at(start + span * n as f64 / STEPS as f64))
            .collect();
        points
            .windows(2)
            .map(|chord| (chord[1] - chord[0]).norm())
            .sum()
    }
}
