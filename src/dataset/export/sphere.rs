//! Every loudspeaker at every yaw, as the directions of one free-field set.
//!
//! A direction is that from the head, so it is right for a seat off the centre too. Each direction
//! appears once, since other programs triangulate the directions or search them for the nearest.

use std::collections::HashSet;

use super::names;
use crate::dataset::free_field;
use crate::dataset::selection::Selection;
use crate::error::Result;
use crate::finding::Code;
use crate::formats::sofa::Catalogue;
use crate::geometry::speakers::Loudspeaker;
use crate::geometry::{Direction, Point};
use crate::progress::Progress;
use crate::stats::{self, rounded};

/// Directions are the same if their unit vectors agree to this step, which is about 0.06°.
const DIRECTION_STEP: f64 = 1e-3;

/// Distances that differ by more than this many metres change the delay audibly, by 0.15 ms.
const SAME_DISTANCE: f64 = 0.05;

/// Places that are closer than this many metres differ only by rounding.
const ROUNDING_METRES: f64 = 1e-4;

pub struct Sphere {
    /// The entries are in the order of the file.
    pub entries: Vec<usize>,
    /// Where the source of each entry is written, along the head's axes.
    pub sources: Vec<Point>,
    /// The loudspeakers to which the entries belong.
    pub speakers: Vec<Loudspeaker>,
    /// The least and the largest measured distance, if the sources are written at another one.
    replaced_distances: Option<[f64; 2]>,
}

impl Sphere {
    /// Warns of every selected response that is left out, and of unequal distances.
    pub fn select(
        catalogue: &Catalogue,
        selection: &Selection,
        progress: &dyn Progress,
    ) -> Result<Self> {
        if !catalogue.has_directions {
            let why = "does not say where its sound came from, so it gives no sphere";
            return Err(catalogue.reader.error(why));
        }
        catalogue.require_one_position()?;
        let mut entries = selection.entries(catalogue)?;
        if selection.choices().is_empty() {
            leave_out_subwoofers(&mut entries, catalogue, progress);
        }
        leave_out_repeats(&mut entries, catalogue, progress);

        let mut sphere = Self {
            sources: free_field::sources(catalogue, &entries),
            speakers: speakers_of(catalogue, &entries),
            entries,
            replaced_distances: None,
        };
        sphere.settle_distances(progress);
        Ok(sphere)
    }

    /// How the responses were chosen, for the file's history.
    pub fn history(&self) -> String {
        let mut history = "each loudspeaker at each yaw as a direction from the head".to_owned();
        if let Some([least, largest]) = self.replaced_distances {
            history += &format!(", measured from {least} to {largest} m away");
        }
        history
    }

    /// libmysofa searches for the nearest point in space, and not for the nearest direction. Where
    /// unequal distances would lead it to a wrong direction, all sources get the median distance.
    fn settle_distances(&mut self, progress: &dyn Progress) {
        let distances: Vec<f64> = self.sources.iter().map(|source| source.length()).collect();
        let least = stats::min(distances.iter().copied());
        let largest = stats::max(distances.iter().copied());
        let range = [least, largest].map(|metres| rounded(metres, 3));
        let mut message = format!(
            "the loudspeakers are from {} to {} m away from the head: each direction keeps the level and the delay that it was measured with",
            range[0], range[1]
        );

        if misleads_search(&self.sources, least) || misleads_search(&self.sources, largest) {
            let median = rounded(stats::median(distances), 3);
            for source in &mut self.sources {
                *source = at_distance(*source, median);
            }
            self.replaced_distances = Some(range);
            message += &format!(
                ". The file places all at {median} m, or else libmysofa would mistake some directions"
            );
        }
        if largest - least > SAME_DISTANCE {
            progress.warn(Code::DistancesDiffer, message);
        }
    }
}

/// Whether a search at this distance, in the direction of some source, finds another source.
fn misleads_search(sources: &[Point], distance: f64) -> bool {
    sources.iter().any(|source| {
        let wanted = at_distance(*source, distance);
        let to_beat = (source.length() - distance).abs() - ROUNDING_METRES;
        let is_nearer = |other: &Point| (*other - wanted).length() < to_beat;
        to_beat > 0.0 && sources.iter().any(is_nearer)
    })
}

fn at_distance(source: Point, distance: f64) -> Point {
    Point::from_spherical(source.azimuth(), source.elevation(), distance)
}

/// Subwoofers stay only if there is nothing else.
fn leave_out_subwoofers(entries: &mut Vec<usize>, catalogue: &Catalogue, progress: &dyn Progress) {
    let (subwoofers, mains): (Vec<usize>, Vec<usize>) = entries
        .iter()
        .partition(|entry| catalogue.description(**entry).is_subwoofer);
    if subwoofers.is_empty() || mains.is_empty() {
        return;
    }
    let message = format!(
        "the sphere has only full-range sources, and leaves out {}",
        names::list_in_words(&speakers_of(catalogue, &subwoofers))
    );
    progress.warn(Code::LeftOut, message);
    *entries = mains;
}

/// Of the entries in one direction, keeps that of a main loudspeaker whose head has turned least. So
/// the direction of each real loudspeaker has that loudspeaker's response.
fn leave_out_repeats(entries: &mut Vec<usize>, catalogue: &Catalogue, progress: &dyn Progress) {
    let rank = |entry: &usize| {
        let turn = catalogue.entries[*entry].view.degrees_from(Point::AHEAD);
        let is_subwoofer = catalogue.description(*entry).is_subwoofer;
        (is_subwoofer, (1e3 * turn).round() as u32)
    };
    let selected = entries.len();
    let mut directions = HashSet::new();
    entries.sort_by_key(rank);
    entries.retain(|entry| {
        let source = catalogue.entries[*entry].direction_from_head();
        directions.insert(direction_key(source))
    });
    entries.sort_unstable();

    if entries.len() < selected {
        let message = format!(
            "{} of {selected} responses repeat a direction, and are left out: each direction has the response for which the head turned least",
            selected - entries.len()
        );
        progress.warn(Code::LeftOut, message);
    }
}

fn direction_key(place: Point) -> [i32; 3] {
    let unit = Direction::of(place).unit();
    unit.0.map(|part| (part / DIRECTION_STEP).round() as i32)
}

/// The distinct loudspeakers of these entries, in the order of the file's emitters.
fn speakers_of(catalogue: &Catalogue, entries: &[usize]) -> Vec<Loudspeaker> {
    let mut seen = HashSet::new();
    let mut firsts = entries.to_vec();
    firsts.retain(|entry| {
        let entry = &catalogue.entries[*entry];
        seen.insert((entry.emitter, direction_key(entry.place)))
    });
    firsts.sort_by_key(|entry| catalogue.entries[*entry].emitter);
    firsts
        .into_iter()
        .map(|entry| catalogue.loudspeaker(entry))
        .collect()
}
