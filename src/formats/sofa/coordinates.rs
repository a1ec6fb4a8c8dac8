//! Where a file has its listener, its source and its emitters, in coordinates that aurig can use.
//!
//! Writers differ in what they leave at a default, whether they give distances, and where they put
//! the origin. Each assumption that settles such a question is made here, and gives a warning.

use super::SofaReader;
use super::array_centre::{self, ArrayCentre};
use super::stored_point::StoredPoint;
use crate::error::Result;
use crate::finding::Code;
use crate::geometry::Point;
use crate::input_warnings;
use crate::stats::{self, rounded};

/// Emitters that all lie farther than this many metres from their source are separate loudspeakers,
/// not the drivers of one cabinet.
const LARGEST_CABINET: f64 = 0.5;

/// The distance in metres of a direction in a file that gives no distance at all. It is SOFA's
/// default.
const DEFAULT_DISTANCE: f64 = 1.0;

const ABOVE: Point = Point([0.0, 0.0, 1.0]);

/// Each list has either one item for each index, or one that all indices share.
pub(super) struct Coordinates {
    listeners: Vec<Point>,
    sources: Vec<Point>,
    /// For each measurement, the offset of each emitter from the source.
    emitters: Vec<Vec<Point>>,
}

impl Coordinates {
    pub fn read(reader: &SofaReader) -> Result<Self> {
        let sources = reader.stored_points("SourcePosition", 1)?.concat();
        let emitters = reader.stored_points("EmitterPosition", reader.length("M"))?;
        let mut coordinates = Self {
            listeners: reader.points("ListenerPosition")?,
            sources: as_stored(&sources),
            emitters: emitters.iter().map(|row| as_stored(row)).collect(),
        };
        if reader.is_of_headphones() {
            return Ok(coordinates);
        }

        let is_source_default = coordinates.is_source_at(&[Point::AHEAD, ABOVE]);
        let is_source_zero = coordinates.is_source_at(&[Point::ORIGIN])
            && !sources.iter().any(StoredPoint::has_only_angles);
        let is_source_unused = is_source_default || is_source_zero;
        let are_emitters_directions =
            is_source_unused && emitters.iter().flatten().any(StoredPoint::has_only_angles);
        if are_emitters_directions {
            coordinates.give_emitters_a_distance(&emitters, reader);
        }

        if !coordinates.are_emitters_loudspeakers() {
            coordinates.give_sources_a_distance(&sources, reader);
        } else if is_source_default && !coordinates.sources.is_empty() {
            let why = "has the default `SourcePosition`, so that is not added to its emitters";
            warn(reader, Code::CoordinatesAssumed, why);
            coordinates.sources.clear();
        }

        // In aurig's own files, the origin is the centre of the loudspeakers wherever the seat is.
        let is_own = reader.text("AurigFormat").is_some();
        if !is_own && !are_emitters_directions && coordinates.is_source_at(&[Point::ORIGIN]) {
            coordinates.move_origin_to_array_centre(reader);
        }
        Ok(coordinates)
    }

    pub fn listener(&self, measurement: usize) -> Point {
        nth_or_shared(&self.listeners, measurement).map_or(Point::ORIGIN, |point| *point)
    }

    pub fn source(&self, measurement: usize) -> Point {
        nth_or_shared(&self.sources, measurement).map_or(Point::ORIGIN, |point| *point)
    }

    /// The offset of an emitter from the source.
    pub fn emitter(&self, measurement: usize, emitter: usize) -> Point {
        nth_or_shared(&self.emitters, measurement)
            .and_then(|row| nth_or_shared(row, emitter))
            .map_or(Point::ORIGIN, |point| *point)
    }

    fn is_source_at(&self, places: &[Point]) -> bool {
        self.sources.iter().all(|source| places.contains(source))
    }

    fn are_emitters_loudspeakers(&self) -> bool {
        let mut offsets = self.emitters.iter().flatten().peekable();
        offsets.peek().is_some() && offsets.all(|offset| offset.length() > LARGEST_CABINET)
    }

    /// Takes each source of radius 0 as a direction from the listener.
    fn give_sources_a_distance(&mut self, stored: &[StoredPoint], reader: &SofaReader) {
        // Three zeros are the origin, unless the other positions show that they mean straight ahead.
        let circles_origin =
            self.listener(0) == Point::ORIGIN && !self.is_source_at(&[Point::ORIGIN]);
        let has_directions = stored.iter().any(StoredPoint::has_only_angles)
            || (circles_origin && stored.iter().any(StoredPoint::lacks_distance));
        if !has_directions {
            return;
        }
        let distance = assume_distance(stored, "SourcePosition", reader);
        for (index, source) in stored.iter().enumerate() {
            if source.lacks_distance() {
                self.sources[index] = self.listener(index) + source.or_at_distance(distance);
            }
        }
    }

    /// Takes the emitters as directions from the listener, who is thus at the origin.
    fn give_emitters_a_distance(&mut self, stored: &[Vec<StoredPoint>], reader: &SofaReader) {
        let distance = assume_distance(&stored.concat(), "EmitterPosition", reader);
        let offsets = self.emitters.iter_mut().flatten();
        for (offset, emitter) in offsets.zip(stored.iter().flatten()) {
            *offset = emitter.or_at_distance(distance);
        }
        let seat = self.listener(0);
        for listener in &mut self.listeners {
            *listener = *listener - seat;
        }
    }

    fn move_origin_to_array_centre(&mut self, reader: &SofaReader) {
        let listener = self.listener(0);
        let emitters = self.emitters.concat();
        if emitters.iter().all(|offset| *offset == Point::ORIGIN) {
            return;
        }
        let (centre, why) = match array_centre::find(&emitters, listener) {
            ArrayCentre::Origin => return,
            ArrayCentre::PresumablyOrigin => (
                Point::ORIGIN,
                format!(
                    "has its listener at {}, which is taken as a seat off centre: the loudspeakers' angles count from the origin",
                    describe(listener)
                ),
            ),
            ArrayCentre::AboveOrigin(centre) => (
                centre,
                format!(
                    "seems to count heights from the floor, so the loudspeakers' angles count from {}",
                    describe(centre)
                ),
            ),
            ArrayCentre::Listener => (
                listener,
                format!(
                    "seems to be in the room's coordinates, so the loudspeakers' angles count from the listener at {}",
                    describe(listener)
                ),
            ),
        };
        warn(reader, Code::CoordinatesAssumed, &why);
        let offsets = self.emitters.iter_mut().flatten();
        for point in offsets.chain(&mut self.listeners) {
            *point = *point - centre;
        }
    }
}

/// The distance for those of the `stored` points that lack one: that of the others, if there are any.
fn assume_distance(stored: &[StoredPoint], variable: &str, reader: &SofaReader) -> f64 {
    let known: Vec<f64> = stored
        .iter()
        .filter(|point| !point.lacks_distance())
        .map(|point| point.place().length())
        .collect();
    let lacking = stored.len() - known.len();
    let distance = if known.is_empty() {
        DEFAULT_DISTANCE
    } else {
        stats::upper_median(known)
    };
    let why = format!(
        "gives no distance for {lacking} of the {} places in `{variable}`: they keep their angles, and are taken to be {} m away",
        stored.len(),
        rounded(distance, 2)
    );
    warn(reader, Code::DistanceAssumed, &why);
    distance
}

fn as_stored(points: &[StoredPoint]) -> Vec<Point> {
    points.iter().map(StoredPoint::place).collect()
}

fn describe(point: Point) -> String {
    let [x, y, z] = point.0.map(|metres| rounded(metres, 2));
    format!("{x},{y},{z}")
}

/// `why` continues a sentence that begins with the file's name.
fn warn(reader: &SofaReader, code: Code, why: &str) {
    input_warnings::warn(code, format!("{} {why}", reader.path().display()));
}

/// A SOFA variable holds either one item for each index, or one item that all indices share.
pub(super) fn nth_or_shared<T>(items: &[T], index: usize) -> Option<&T> {
    items.get(index).or(items.first())
}
