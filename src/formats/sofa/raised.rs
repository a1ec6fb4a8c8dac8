//! Chooses the responses of a free-field set for a loudspeaker above or below the horizontal plane.
//!
//! A turning head hears such a loudspeaker from a circle of one elevation. Each direction on that
//! circle gets the source that is the smallest angle away. The sources of an inner sphere only fill
//! wide gaps, as they do in the horizontal plane.

use super::Catalogue;
use super::horizon::{GAP_FOR_INNER_SPHERE, NearestSource};
use crate::geometry::{Direction, Point};

/// Cosines that differ by less than this are a tie, so that rounding does not decide between two
/// sources. Otherwise a loudspeaker and its mirror image could get different elevations.
const TIE: f64 = 1e-9;

/// The sources of a set, arranged for searches at one elevation.
pub(super) struct ElevationCircle {
    elevation: f64,
    outer: Vec<Candidate>,
    inner: Vec<Candidate>,
}

struct Candidate {
    entry: usize,
    unit: Point,
    /// The cosine of the angle between the source and the nearest point of the circle.
    best_cosine: f64,
}

impl ElevationCircle {
    pub fn new(catalogue: &Catalogue, elevation: f64) -> Self {
        let (outer, inner) = catalogue.outer_and_inner_spheres();
        Self {
            elevation,
            outer: candidates(catalogue, &outer, elevation),
            inner: candidates(catalogue, &inner, elevation),
        }
    }

    /// The source that is nearest to this azimuth on the circle.
    pub fn nearest_source(&self, azimuth: f64) -> NearestSource {
        let wanted = Direction::new(azimuth, self.elevation).unit();
        let outer = nearest(&self.outer, wanted).unwrap_or_default();
        if outer.degrees_off <= GAP_FOR_INNER_SPHERE {
            return outer;
        }
        nearest(&self.inner, wanted)
            .filter(|inner| inner.degrees_off < outer.degrees_off)
            .unwrap_or(outer)
    }
}

/// The entries in order of their angle from the circle. Of two rings that are equally far from it,
/// the one nearer to the horizontal plane comes first.
fn candidates(catalogue: &Catalogue, entries: &[usize], elevation: f64) -> Vec<Candidate> {
    let direction_of = |entry: usize| Direction::of(catalogue.entries[entry].direction_from_head());
    let millidegrees = |degrees: f64| (1e3 * degrees.abs()).round() as u32;
    let mut sorted = entries.to_vec();
    sorted.sort_by_cached_key(|entry| {
        let own = direction_of(*entry).elevation;
        (millidegrees(own - elevation), millidegrees(own))
    });

    let candidate = |entry: usize| {
        let direction = direction_of(entry);
        Candidate {
            entry,
            unit: direction.unit(),
            best_cosine: (direction.elevation - elevation).to_radians().cos(),
        }
    };
    sorted.into_iter().map(candidate).collect()
}

/// The search ends at the first candidate whose elevation alone puts it farther off than the best.
fn nearest(candidates: &[Candidate], wanted: Point) -> Option<NearestSource> {
    let cosine_of = |candidate: &Candidate| -> f64 {
        let parts = candidate.unit.0.iter().zip(wanted.0);
        parts.map(|(own, other)| own * other).sum()
    };
    let mut best = candidates.first()?;
    let mut best_cosine = cosine_of(best);
    for candidate in candidates {
        if candidate.best_cosine < best_cosine - TIE {
            break;
        }
        let cosine = cosine_of(candidate);
        if cosine > best_cosine + TIE {
            best = candidate;
            best_cosine = cosine;
        }
    }
    Some(NearestSource {
        entry: best.entry,
        degrees_off: best.unit.degrees_from(wanted),
    })
}
