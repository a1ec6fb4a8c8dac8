//! Chooses the responses of a free-field set that stand for the directions around the head.
//!
//! The backbone is the ring that lies nearest to the horizontal plane, at the largest distance.
//! A direction that this ring lacks is filled in by a source that is nearer or a little off the
//! plane. A set that has further rings by design, on other spheres or at close elevations, keeps
//! them apart: they only fill wide gaps.

use std::collections::{BTreeMap, HashSet};

use super::Catalogue;
use crate::finding::Code;
use crate::geometry::{Yaw, wrap};
use crate::input_warnings;
use crate::stats::{self, rounded};

/// Angles that differ by less than this many degrees count as equal.
pub(super) const SAME_ANGLE: f64 = 0.5;

/// A source counts as horizontal up to this many degrees off the plane. The hundredth allows for
/// the rounding of cartesian coordinates.
pub(super) const HIGHEST_HORIZONTAL: f64 = 3.01;

/// Sources count as lying on the outermost sphere down to this share of the largest distance.
const OUTER_SPHERE_SHARE: f64 = 0.9;

/// A set has several spheres if it repeats at least this many directions at another distance.
const FEWEST_REPEATED: usize = 3;

/// How many degrees from the main ring a source must be, to be taken from a further ring at a
/// close elevation, and from an inner sphere.
const GAP_FOR_CLOSE_ELEVATION: f64 = 4.0;
pub(super) const GAP_FOR_INNER_SPHERE: f64 = 25.0;

/// Indices of a catalogue's entries, by their azimuth from the head.
pub(super) type Ring = BTreeMap<Yaw, usize>;

impl Catalogue {
    /// The indices of the entries on the outermost sphere. If the set has no further spheres, but
    /// only some sources that are nearer than others, those are included with a warning.
    pub(super) fn outer_sphere(&self) -> Vec<usize> {
        let all: Vec<usize> = (0..self.entries.len()).collect();
        let (outer, inner) = self.split_by_distance(&all);
        if self.are_separate_spheres(&outer, &inner) {
            return outer;
        }
        self.warn_if_distances_differ(&all);
        all
    }

    /// The entries with a level head that lie on the outermost sphere, and those on further spheres
    /// within it. Sources that are merely nearer than others count as outermost.
    pub(super) fn outer_and_inner_spheres(&self) -> (Vec<usize>, Vec<usize>) {
        let all = self.entries_with_level_head();
        let (outer, inner) = self.split_by_distance(&all);
        if self.are_separate_spheres(&outer, &inner) {
            (outer, inner)
        } else {
            (all, Vec::new())
        }
    }

    /// The entry for each horizontal direction. Of two entries in one direction, the farther or the
    /// more level one is kept, or else the first.
    pub fn horizontal_entries(&self) -> Ring {
        let (outer, inner) = self.split_by_distance(&self.entries_near_plane());
        let main_ring = self.most_level_ring(&outer);
        let gap_off_plane = if self.has_close_elevations(&main_ring, &outer) {
            GAP_FOR_CLOSE_ELEVATION
        } else {
            0.0
        };
        let gap_inside = if self.are_separate_spheres(&outer, &inner) {
            GAP_FOR_INNER_SPHERE
        } else {
            gap_off_plane
        };

        let mut horizon = main_ring.clone();
        for (mut candidates, least_gap) in [(outer, gap_off_plane), (inner, gap_inside)] {
            candidates.sort_by(|a, b| self.off_plane(*a).total_cmp(&self.off_plane(*b)));
            for entry in candidates {
                let azimuth = self.azimuth_from_head(entry);
                let is_lacking = nearest_source(&horizon, azimuth).degrees_off >= SAME_ANGLE;
                if is_lacking && nearest_source(&main_ring, azimuth).degrees_off > least_gap {
                    horizon.insert(azimuth.into(), entry);
                }
            }
        }
        horizon
    }

    /// The ring that lies nearest to the horizontal plane, at the largest distance.
    pub(super) fn main_ring(&self) -> Ring {
        let (outer, _) = self.split_by_distance(&self.entries_near_plane());
        self.most_level_ring(&outer)
    }

    /// The entries with the most level head. In most files the head never tilts.
    pub(super) fn entries_with_level_head(&self) -> Vec<usize> {
        let tilt = |entry: usize| self.entries[entry].view.elevation().abs();
        let all = 0..self.entries.len();
        let least = stats::min(all.clone().map(tilt));
        all.filter(|entry| tilt(*entry) <= least + SAME_ANGLE)
            .collect()
    }

    pub(super) fn warn_if_distances_differ(&self, entries: &[usize]) {
        let distances = || entries.iter().map(|entry| self.distance(*entry));
        let nearest = stats::min(distances());
        let farthest = stats::max(distances());
        if nearest < OUTER_SPHERE_SHARE * farthest {
            let message = format!(
                "the sources of {} are from {} to {} m away: each direction keeps the level and the delay that it was measured with",
                self.reader.path().display(),
                rounded(nearest, 2),
                rounded(farthest, 2)
            );
            input_warnings::warn(Code::DistancesDiffer, message);
        }
    }

    /// The horizontal entries. A file that has none gives those that come nearest.
    fn entries_near_plane(&self) -> Vec<usize> {
        let mut entries = self.entries_with_level_head();
        let least = stats::min(entries.iter().map(|entry| self.off_plane(*entry)));
        let highest = HIGHEST_HORIZONTAL.max(least + SAME_ANGLE);
        entries.retain(|entry| self.off_plane(*entry) <= highest);
        entries
    }

    /// Those of the `entries` that lie on their outermost sphere, and the others.
    fn split_by_distance(&self, entries: &[usize]) -> (Vec<usize>, Vec<usize>) {
        let farthest = stats::max(entries.iter().map(|entry| self.distance(*entry)));
        entries
            .iter()
            .partition(|entry| self.distance(**entry) >= OUTER_SPHERE_SHARE * farthest)
    }

    fn most_level_ring(&self, entries: &[usize]) -> Ring {
        let least = stats::min(entries.iter().map(|entry| self.off_plane(*entry)));
        let mut ring = Ring::new();
        for &entry in entries {
            if self.off_plane(entry) <= least + SAME_ANGLE {
                ring.entry(self.azimuth_from_head(entry).into())
                    .or_insert(entry);
            }
        }
        ring
    }

    /// Whether the elevations go on as densely beyond the horizontal band as within it, as on a
    /// fine Lebedev grid. The sources in the band are then no strays from the plane.
    fn has_close_elevations(&self, main_ring: &Ring, horizontal: &[usize]) -> bool {
        let next_band = HIGHEST_HORIZONTAL..=2.0 * HIGHEST_HORIZONTAL;
        let beyond = (0..self.entries.len())
            .filter(|entry| next_band.contains(&self.off_plane(*entry)))
            .count();
        2 * beyond > horizontal.len() - main_ring.len()
    }

    /// Whether the `inner` entries repeat the directions of the `outer` ones, to a whole degree.
    /// Half of the smaller group must be repeated.
    fn are_separate_spheres(&self, outer: &[usize], inner: &[usize]) -> bool {
        let direction = |entry: &usize| {
            let [azimuth, elevation, _] = self.entries[*entry].direction_from_head().spherical();
            [azimuth.round(), elevation.round()].map(Yaw::from)
        };
        let outer: HashSet<[Yaw; 2]> = outer.iter().map(direction).collect();
        let inner: HashSet<[Yaw; 2]> = inner.iter().map(direction).collect();
        let repeated = outer.intersection(&inner).count();
        let is_all_repeated = repeated == inner.len();
        let smaller = outer.len().min(inner.len());
        is_all_repeated || (repeated >= FEWEST_REPEATED && 2 * repeated >= smaller)
    }

    fn distance(&self, entry: usize) -> f64 {
        self.entries[entry].from_listener.length()
    }

    fn off_plane(&self, entry: usize) -> f64 {
        self.entries[entry].from_listener.elevation().abs()
    }

    fn azimuth_from_head(&self, entry: usize) -> f64 {
        self.entries[entry].direction_from_head().azimuth()
    }
}

#[derive(Default)]
pub(super) struct NearestSource {
    /// An index into the catalogue.
    pub entry: usize,
    pub degrees_off: f64,
}

/// The entry of `ring` that is nearest to `azimuth`, in either direction around the circle.
pub(super) fn nearest_source(ring: &Ring, azimuth: f64) -> NearestSource {
    let wanted = Yaw::from(azimuth);
    let after = ring.range(wanted..).next().or(ring.first_key_value());
    let before = ring.range(..wanted).next_back().or(ring.last_key_value());
    after
        .into_iter()
        .chain(before)
        .map(|(measured, entry)| NearestSource {
            entry: *entry,
            degrees_off: wrap(measured.degrees() - azimuth).abs(),
        })
        .min_by(|a, b| a.degrees_off.total_cmp(&b.degrees_off))
        .unwrap_or_default()
}
