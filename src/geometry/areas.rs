//! The area of the sphere that each of several directions stands for: the part that is nearer to it
//! than to any other, which is its Voronoi cell.
//!
//! The cells are measured by counting the points of a fine, even lattice. Unlike a triangulation, that
//! also works for directions that repeat or lie in one plane.

use std::collections::BTreeMap;
use std::f64::consts::PI;

use super::{Direction, Point};

/// A part of the sphere is covered if a direction lies within this many degrees of it.
pub const COVERED_DEGREES: f64 = 30.0;

/// The lattice has a point every 0.6°.
const LATTICE_POINTS: usize = 100_000;

/// Unit vectors that agree in steps of this size, about 0.06°, are one direction.
const SAME_VECTOR: f64 = 1e-3;

pub struct SphereAreas {
    /// Each direction's share of the sphere. Directions that are the same divide their cell evenly.
    pub shares: Vec<f64>,
    /// The share of the sphere that is covered.
    pub coverage: f64,
}

/// One distinct direction.
struct Cell {
    unit: Point,
    /// The indices of the directions that are the same as this one.
    members: Vec<usize>,
}

impl SphereAreas {
    /// There must be at least one direction.
    pub fn of(directions: &[Point]) -> Self {
        let cells = cells_by_height(directions);
        let covered_chord = 2.0 * (COVERED_DEGREES / 2.0).to_radians().sin();
        let mut counts = vec![0_usize; cells.len()];
        let mut covered = 0_usize;
        for index in 0..LATTICE_POINTS {
            let (cell, chord) = nearest(&cells, lattice_point(index));
            counts[cell] += 1;
            covered += usize::from(chord <= covered_chord);
        }

        let mut shares = vec![0.0; directions.len()];
        for (cell, count) in cells.iter().zip(counts) {
            for member in &cell.members {
                shares[*member] = count as f64 / (LATTICE_POINTS * cell.members.len()) as f64;
            }
        }
        Self {
            shares,
            coverage: covered as f64 / LATTICE_POINTS as f64,
        }
    }
}

fn cells_by_height(directions: &[Point]) -> Vec<Cell> {
    let mut distinct = BTreeMap::new();
    for (index, direction) in directions.iter().enumerate() {
        let unit = Direction::of(*direction).unit();
        let key = unit.0.map(|part| (part / SAME_VECTOR).round() as i32);
        let members = Vec::new();
        let cell = distinct.entry(key).or_insert(Cell { unit, members });
        cell.members.push(index);
    }
    let mut cells: Vec<Cell> = distinct.into_values().collect();
    cells.sort_by(|a, b| a.unit.0[2].total_cmp(&b.unit.0[2]));
    cells
}

/// A point of the Fibonacci lattice, in which every point stands for the same area.
fn lattice_point(index: usize) -> Point {
    let golden_angle = PI * (3.0 - 5f64.sqrt());
    let height = 1.0 - (2 * index + 1) as f64 / LATTICE_POINTS as f64;
    let radius = (1.0 - height * height).sqrt();
    let (sin, cos) = (golden_angle * index as f64).sin_cos();
    Point([radius * cos, radius * sin, height])
}

/// The cell nearest to `point`, and its distance. The search goes up and down from the point's height,
/// until the difference in height alone is too large.
fn nearest(cells: &[Cell], point: Point) -> (usize, f64) {
    let height = point.0[2];
    let first_above = cells.partition_point(|cell| cell.unit.0[2] < height);
    let mut best = (0, f64::INFINITY);
    let mut search = |indices: &mut dyn Iterator<Item = usize>| {
        for index in indices {
            let unit = cells[index].unit;
            if (unit.0[2] - height).abs() > best.1 {
                break;
            }
            let chord = (unit - point).length();
            if chord < best.1 {
                best = (index, chord);
            }
        }
    };
    search(&mut (first_above..cells.len()));
    search(&mut (0..first_above).rev());
    best
}
