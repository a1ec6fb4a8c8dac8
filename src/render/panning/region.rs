//! A triangle or a quadrilateral of loudspeakers, and the weights of its corners for a direction p.
//!
//! A triangle of the unit vectors l1, l2 and l3 has the weights of Pulkki (1997):
//!
//! ```text
//! g ∝ [l1 l2 l3]⁻¹ p
//! ```
//!
//! A quadrilateral has the bilinear weights of ITU-R BS.2127, which favour neither diagonal. The
//! shares x and y are those for which Σ g l points at p:
//!
//! ```text
//! g ∝ [(1 − x)(1 − y), x (1 − y), x y, (1 − x) y]
//! ```

use nalgebra::Vector3;

use super::hull::UnitVector;
use crate::stats;

#[derive(Clone, Debug)]
pub(super) struct Region {
    /// The indices of three or four points, anticlockwise as seen from outside.
    pub corners: Vec<usize>,
    directions: Vec<UnitVector>,
    /// The cross product of each corner with the next one. It points into the region.
    edge_normals: Vec<Vector3<f64>>,
}

impl Region {
    pub fn new(corners: Vec<usize>, points: &[UnitVector]) -> Self {
        let directions = corners.iter().map(|corner| points[*corner]).collect();
        let edge_normals = edges(&corners)
            .map(|(from, to)| points[from].cross(&points[to]))
            .collect();
        Self {
            corners,
            directions,
            edge_normals,
        }
    }

    /// This is positive for a direction inside the region, and negative for one outside it.
    pub fn depth(&self, direction: &UnitVector) -> f64 {
        stats::min(self.edge_normals.iter().map(|edge| edge.dot(direction)))
    }

    /// The weight of each corner, at any scale. A triangle's fourth weight is 0.
    pub fn weights(&self, direction: &UnitVector) -> [f64; 4] {
        if let [a, b, c, d] = self.directions[..] {
            let x = share_along([a, b, c, d], direction);
            let y = share_along([b, c, d, a], direction);
            return [(1.0 - x) * (1.0 - y), x * (1.0 - y), x * y, (1.0 - x) * y];
        }
        // By Cramer's rule, a corner's weight is the direction's height above the opposite edge.
        let height = |edge: usize| self.edge_normals[edge].dot(direction).max(0.0);
        [height(1), height(2), height(0), 0.0]
    }
}

/// Each corner of a polygon, with the next one.
pub(super) fn edges(corners: &[usize]) -> impl Iterator<Item = (usize, usize)> {
    let next_corners = corners.iter().cycle().skip(1);
    corners.iter().copied().zip(next_corners.copied())
}

/// The x from 0 to 1 for which the `direction` lies between a + x (b − a) and d + x (c − d).
fn share_along([a, b, c, d]: [UnitVector; 4], direction: &UnitVector) -> f64 {
    let quadratic = (b - a).cross(&(c - d)).dot(direction);
    let linear = (a.cross(&(c - d)) + (b - a).cross(&d)).dot(direction);
    let constant = a.cross(&d).dot(direction);

    // This form of the roots stays exact when parallel sides make the quadratic term vanish.
    let discriminant = (linear * linear - 4.0 * quadratic * constant).max(0.0);
    let half_sum = -(linear + discriminant.sqrt().copysign(linear)) / 2.0;
    let roots = [constant / half_sum, half_sum / quadratic];
    let off_middle = |root: &f64| (root - 0.5).abs();
    let root = std::cmp::min_by(roots[0], roots[1], |first, second| {
        off_middle(first).total_cmp(&off_middle(second))
    });
    root.clamp(0.0, 1.0)
}
