//! The geometry of each response in a file: where the loudspeaker stood and where the head looked.

use std::fmt;

use serde::Serialize;

use super::SofaReader;
use super::coordinates::{Coordinates, nth_or_shared};
use crate::error::Result;
use crate::geometry::{Point, Yaw};
use crate::stats::rounded;

/// Points that are closer than this many metres count as one place.
pub(super) const SAME_PLACE: f64 = 0.02;

/// One loudspeaker in one measurement, which has a response at each receiver.
#[derive(Clone, Copy, Debug)]
pub struct Entry {
    pub measurement: usize,
    pub emitter: usize,
    /// Where the head is.
    pub listener: Point,
    /// The direction in which the head looks.
    pub view: Point,
    /// Where the loudspeaker is, relative to the centre of its array. Without an array, this is
    /// relative to the listener.
    pub place: Point,
    /// The vector from the listener to the loudspeaker, along the room's axes.
    pub from_listener: Point,
}

impl Entry {
    pub fn yaw(&self) -> Yaw {
        self.view.azimuth().into()
    }

    /// The vector from the listener to the loudspeaker, along the head's axes.
    pub fn direction_from_head(&self) -> Point {
        let [x, y, z] = self.from_listener.seen_at(self.view.azimuth()).0;
        let (sin, cos) = self.view.elevation().to_radians().sin_cos();
        Point([x * cos + z * sin, y, z * cos - x * sin])
    }

    /// The index of this entry's value for `receiver` in a variable from [`SofaReader::table`].
    pub fn table_index(&self, receiver: usize) -> [usize; 3] {
        [self.measurement, receiver, self.emitter]
    }

    pub(super) fn has_same_speaker(&self, other: &Self) -> bool {
        self.emitter == other.emitter && (self.place - other.place).length() <= SAME_PLACE
    }
}

/// The angles by which users know an entry, in degrees. Yaw and azimuth are within [0, 360).
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Label {
    pub yaw: f64,
    pub azimuth: Option<f64>,
    pub elevation: Option<f64>,
}

impl Label {
    /// Yaw, azimuth and elevation as the cells of a printed table.
    pub fn cells(&self) -> [String; 3] {
        [Some(self.yaw), self.azimuth, self.elevation].map(|angle| match angle {
            Some(degrees) => rounded(degrees, 1).to_string(),
            None => "-".into(),
        })
    }
}

impl fmt::Display for Label {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.azimuth, self.elevation) {
            (Some(azimuth), Some(0.0)) => write!(f, "azimuth {azimuth} at ")?,
            (Some(azimuth), Some(elevation)) => {
                write!(f, "azimuth {azimuth}, elevation {elevation} at ")?;
            }
            _ => {}
        }
        write!(f, "yaw {}", self.yaw)
    }
}

/// One entry for each emitter in each measurement, in the order of the file.
pub(super) fn read_entries(reader: &SofaReader) -> Result<Vec<Entry>> {
    let coordinates = Coordinates::read(reader)?;
    let views = reader.points("ListenerView")?;

    let emitters = reader.emitters();
    let mut entries = Vec::new();
    for measurement in 0..reader.length("M") {
        let listener = coordinates.listener(measurement);
        let view = *nth_or_shared(&views, measurement).unwrap_or(&Point::AHEAD);
        let source = coordinates.source(measurement);
        for emitter in 0..emitters {
            let offset = coordinates.emitter(measurement, emitter);
            let way = source + offset - listener;
            // Emitters around the origin are an array, in which the listener may sit off centre.
            let is_array = source.length() == 0.0 && offset.length() > 0.0;
            entries.push(Entry {
                measurement,
                emitter,
                listener,
                view,
                place: if is_array { offset } else { way },
                from_listener: way,
            });
        }
    }
    Ok(entries)
}
