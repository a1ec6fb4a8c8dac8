//! The convex hull of directions. Its faces are the triangles and polygons that VBAP pans on.

use std::collections::HashMap;

use nalgebra::Vector3;

/// A direction, as a vector of length 1.
pub(super) type UnitVector = Vector3<f64>;

/// Coordinates are rounded to whole multiples of the inverse of this. Whether a point lies above a
/// plane is then decided exactly, in 128 bits, so rounding errors cannot tear the hull.
const GRID_STEPS: f64 = (1_u64 << 40) as f64;

/// Neighbouring triangles whose normals differ by less than this lie in one plane. The margin
/// allows for positions that were stored in single precision.
const SAME_NORMAL: f64 = 1e-4;

type GridPoint = [i128; 3];
type Triangle = [usize; 3];

/// A flat side of the hull. Its corners lie on a circle, and no point lies inside that circle.
pub(super) struct Face {
    /// Indices of points, anticlockwise as seen from outside.
    pub corners: Vec<usize>,
    /// The outward normal, which points at the centre of the circle.
    pub normal: UnitVector,
    /// The angle between the normal and each corner, in degrees.
    pub radius: f64,
}

/// The faces of the hull of distinct `points`. Fewer than three points have none. Points in one
/// plane give the two sides of a triangle in that plane.
pub(super) fn faces(points: &[UnitVector]) -> Vec<Face> {
    let triangles = triangles(points);
    let normal_of = |[a, b, c]: Triangle| {
        let first_side = points[b] - points[a];
        first_side.cross(&(points[c] - points[a])).normalize()
    };
    let mut triangle_at_edge = HashMap::new();
    for (index, triangle) in triangles.iter().enumerate() {
        triangle_at_edge.extend(edges(*triangle).map(|edge| (edge, index)));
    }

    let mut is_merged = vec![false; triangles.len()];
    let mut faces = Vec::new();
    for first in 0..triangles.len() {
        if is_merged[first] {
            continue;
        }
        is_merged[first] = true;
        let normal = normal_of(triangles[first]);
        let mut corners = Vec::new();
        let mut pending = vec![first];
        while let Some(index) = pending.pop() {
            corners.extend(triangles[index]);
            for (from, to) in edges(triangles[index]) {
                let neighbour = triangle_at_edge[&(to, from)];
                let is_coplanar = (normal_of(triangles[neighbour]) - normal).norm() < SAME_NORMAL;
                if is_coplanar && !is_merged[neighbour] {
                    is_merged[neighbour] = true;
                    pending.push(neighbour);
                }
            }
        }
        faces.push(face(corners, normal, points));
    }
    faces
}

/// Puts the `corners`, which may repeat, in their order around the `normal`.
fn face(mut corners: Vec<usize>, normal: UnitVector, points: &[UnitVector]) -> Face {
    corners.sort_unstable();
    corners.dedup();
    let first = points[corners[0]];
    let y_axis = normal.cross(&first);
    let x_axis = y_axis.cross(&normal);
    let angle = |corner: usize| {
        points[corner]
            .dot(&y_axis)
            .atan2(points[corner].dot(&x_axis))
    };
    corners.sort_by(|a, b| angle(*a).total_cmp(&angle(*b)));
    Face {
        corners,
        normal,
        radius: normal.angle(&first).to_degrees(),
    }
}

/// Builds the hull point by point. Each point replaces the triangles that it lies above.
fn triangles(points: &[UnitVector]) -> Vec<Triangle> {
    if points.len() < 3 {
        return Vec::new();
    }
    let on_grid = |point: &UnitVector| [0, 1, 2].map(|axis| (point[axis] * GRID_STEPS) as i128);
    let grid: Vec<GridPoint> = points.iter().map(on_grid).collect();
    let height = |triangle: Triangle, point: usize| {
        signed_volume(triangle.map(|corner| grid[corner]), grid[point])
    };

    // The hull needs a volume before it can take further points in the plane of the first three.
    let mut remaining: Vec<usize> = (3..points.len()).collect();
    remaining.sort_by_key(|point| -height([0, 1, 2], *point).abs());

    let mut triangles = vec![[0, 1, 2], [0, 2, 1]];
    for point in remaining {
        let removed_edges: Vec<(usize, usize)> = triangles
            .extract_if(.., |triangle| height(*triangle, point) > 0)
            .flat_map(edges)
            .collect();
        for &(from, to) in &removed_edges {
            let is_on_rim = !removed_edges.contains(&(to, from));
            if is_on_rim {
                triangles.push([from, to, point]);
            }
        }
    }
    triangles
}

fn edges([a, b, c]: Triangle) -> [(usize, usize); 3] {
    [(a, b), (b, c), (c, a)]
}

/// Six times the volume of a tetrahedron. It is positive if the `base` runs anticlockwise as seen
/// from the `apex`.
fn signed_volume(base: [GridPoint; 3], apex: GridPoint) -> i128 {
    let from_first = |point: GridPoint| [0, 1, 2].map(|axis| point[axis] - base[0][axis]);
    let [u, v, w] = [base[1], base[2], apex].map(from_first);
    w[0] * (u[1] * v[2] - u[2] * v[1])
        + w[1] * (u[2] * v[0] - u[0] * v[2])
        + w[2] * (u[0] * v[1] - u[1] * v[0])
}
