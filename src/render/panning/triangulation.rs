//! VBAP with height (Pulkki 1997), on any layout.
//!
//! The sphere is divided once into regions, which are the faces of the layout's convex hull. As in
//! ITU-R BS.2127, a face that is a ceiling or a floor, or has more than four corners, is divided
//! around a virtual loudspeaker at its centre. Imaginary loudspeakers close an open layout. The
//! signal of either kind is shared among the n real loudspeakers around it, each at 1/√n.

use super::hull::{Face, UnitVector};
use super::imaginary::close_layout;
use super::region::{Region, edges};
use super::{LEVEL_DEGREES, SMALLEST_NORM};
use crate::error::{Error, Result};
use crate::geometry::Point;
use crate::stats::rounded;

/// Loudspeakers that are closer than this, in degrees, are in the same direction.
const SAME_DIRECTION: f64 = 0.01;

/// A source that leaves the layout stays on the loudspeakers at the rim for about this many
/// degrees, before it begins to spread. Below a dome, this gives the gains of ITU-R BS.2127.
const RIM_DEGREES: f64 = 30.0;

/// A direction whose depth in a face is less than this lies on the face's edge.
const ON_EDGE: f64 = 1e-6;

/// A face is a ceiling or a floor if the height of its normal differs from ±1 by less than this.
const LEVEL_FACE: f64 = 1e-8;

/// A corner of regions: a real, a virtual or an imaginary loudspeaker.
#[derive(Clone, Debug)]
struct Vertex {
    /// The real loudspeakers that share this vertex's signal.
    speakers: Vec<usize>,
    /// Whether the vertex lies where the layout is open.
    is_imaginary: bool,
}

/// A layout that is prepared for panning.
#[derive(Clone, Debug)]
pub struct Triangulation {
    speaker_count: usize,
    /// The direction of each vertex. The real loudspeakers come first.
    points: Vec<UnitVector>,
    vertices: Vec<Vertex>,
    regions: Vec<Region>,
}

impl Triangulation {
    /// Only the directions of the `speakers` count. Two in the same direction are refused.
    pub fn new(speakers: &[Point]) -> Result<Self> {
        check_distinct(speakers)?;
        let speaker_count = speakers.len();
        let mut points: Vec<UnitVector> = speakers.iter().copied().map(unit_vector).collect();
        let faces = close_layout(&mut points);

        let real = (0..speaker_count).map(|speaker| Vertex {
            speakers: vec![speaker],
            is_imaginary: false,
        });
        let imaginary = (speaker_count..points.len()).map(|point| Vertex {
            speakers: speakers_around(point, &faces, speaker_count),
            is_imaginary: true,
        });
        let mut triangulation = Self {
            speaker_count,
            vertices: real.chain(imaginary).collect(),
            points,
            regions: Vec::new(),
        };
        for face in faces {
            triangulation.add_regions(face);
        }
        Ok(triangulation)
    }

    /// The gain of each loudspeaker for a source in this `direction`, at unit energy.
    pub fn gains(&self, direction: Point) -> Vec<f64> {
        let mut gains = vec![0.0; self.speaker_count];
        self.write_gains(direction, &mut gains);
        gains
    }

    /// Like [`Self::gains`], into a slice with a place for each loudspeaker. It does not allocate.
    pub fn write_gains(&self, direction: Point, gains: &mut [f64]) {
        let corners = self.weighted_corners(&unit_vector(direction));
        let covered_weight: f64 = corners
            .clone()
            .filter(|(corner, _)| !self.vertices[*corner].is_imaginary)
            .map(|(_, weight)| weight)
            .sum();

        gains.fill(0.0);
        let (rim_sin, rim_cos) = RIM_DEGREES.to_radians().sin_cos();
        for (corner, weight) in corners {
            let vertex = &self.vertices[corner];
            let gain = if vertex.is_imaginary {
                (weight * rim_cos - covered_weight * rim_sin).max(0.0)
            } else {
                weight
            };
            for speaker in &vertex.speakers {
                gains[*speaker] += gain / (vertex.speakers.len() as f64).sqrt();
            }
        }
        let norm = gains.iter().map(|gain| gain * gain).sum::<f64>().sqrt();
        for gain in gains {
            *gain /= norm.max(f64::MIN_POSITIVE);
        }
    }

    /// Whether the real loudspeakers can place a source within [`LEVEL_DEGREES`] of `direction`.
    pub fn covers(&self, direction: Point) -> bool {
        let direction = unit_vector(direction);
        let placed: UnitVector = self
            .weighted_corners(&direction)
            .filter(|(corner, _)| !self.vertices[*corner].is_imaginary)
            .map(|(corner, weight)| weight * self.points[corner])
            .sum();
        placed.dot(&direction) > placed.norm() * LEVEL_DEGREES.to_radians().cos()
    }

    /// The corners of the region that holds the `direction`, each with its weight.
    fn weighted_corners(
        &self,
        direction: &UnitVector,
    ) -> impl Iterator<Item = (usize, f64)> + Clone + use<'_> {
        // On an edge, rounding can leave a direction just outside both regions. So the deepest wins.
        let mut region = &self.regions[0];
        let mut greatest_depth = f64::NEG_INFINITY;
        for candidate in &self.regions {
            let depth = candidate.depth(direction);
            if depth > greatest_depth {
                region = candidate;
                greatest_depth = depth;
            }
            if depth >= 0.0 {
                break;
            }
        }
        region
            .corners
            .iter()
            .copied()
            .zip(region.weights(direction))
    }

    fn add_regions(&mut self, face: Face) {
        let whole = Region::new(face.corners, &self.points);
        let holds_normal = whole.depth(&face.normal) > ON_EDGE;
        let holds_pole = holds_normal && face.normal.z.abs() > 1.0 - LEVEL_FACE;
        let corners = &whole.corners;
        if corners.len() == 3 || (corners.len() == 4 && !holds_pole) {
            self.regions.push(whole);
            return;
        }

        let centre = self.points.len();
        let corner_sum: UnitVector = corners.iter().map(|corner| self.points[*corner]).sum();
        self.points.push(if holds_normal {
            face.normal
        } else {
            corner_sum.normalize()
        });
        let mut speakers = corners.clone();
        speakers.retain(|corner| *corner < self.speaker_count);
        self.vertices.push(Vertex {
            is_imaginary: speakers.len() < corners.len(),
            speakers,
        });
        for (from, to) in edges(corners) {
            let triangle = Region::new(vec![from, to, centre], &self.points);
            self.regions.push(triangle);
        }
    }
}

/// The real loudspeakers that share a face with an imaginary one. If there are none, as behind a
/// frontal array, all real loudspeakers stand in for it.
fn speakers_around(imaginary: usize, faces: &[Face], speaker_count: usize) -> Vec<usize> {
    let shares_a_face = |speaker: &usize| {
        let has_both =
            |face: &Face| face.corners.contains(&imaginary) && face.corners.contains(speaker);
        faces.iter().any(has_both)
    };
    let neighbours: Vec<usize> = (0..speaker_count).filter(shares_a_face).collect();
    if neighbours.is_empty() {
        return (0..speaker_count).collect();
    }
    neighbours
}

/// The direction of a `place`. The origin counts as straight ahead, as its azimuth is 0.
fn unit_vector(place: Point) -> UnitVector {
    UnitVector::from(place.0)
        .try_normalize(SMALLEST_NORM)
        .unwrap_or(UnitVector::x())
}

fn check_distinct(speakers: &[Point]) -> Result<()> {
    if speakers.is_empty() {
        return Err(Error::input("there is no loudspeaker to pan on"));
    }
    for (index, place) in speakers.iter().enumerate() {
        if !place.length().is_finite() {
            return Err(Error::input("a loudspeaker's position is not a number"));
        }
        let is_same = |earlier: &Point| earlier.degrees_from(*place) < SAME_DIRECTION;
        if speakers[..index].iter().any(is_same) {
            let azimuth = rounded(place.azimuth(), 1);
            let elevation = rounded(place.elevation(), 1);
            let message = format!(
                "two loudspeakers are at azimuth {azimuth} and elevation {elevation}, so panning cannot choose between them"
            );
            return Err(Error::input(message).help("leave one of them out with --speakers"));
        }
    }
    Ok(())
}
