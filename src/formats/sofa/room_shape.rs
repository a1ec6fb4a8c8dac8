//! Stores and reads the size of a dataset's room, and the height of the ears in it.
//!
//! SOFA describes a room by two opposite corners. The origin of a dataset stays at the centre of
//! the loudspeakers and at the height of the ears, so the floor lies below zero. The attributes
//! `RoomSize` and `EarHeight` repeat the stated figures, also in files that have no corners.

use netcdf::FileMut;

use super::container::{CARTESIAN, put};
use super::{Attributes, SofaReader};
use crate::error::Result;
use crate::geometry::Point;
use crate::stats;

const SIZE: &str = "RoomSize";
const EAR_HEIGHT: &str = "EarHeight";

/// What a user has stated about the room, in metres.
#[derive(Clone, Copy, Debug, Default)]
pub struct RoomShape {
    /// The length, the width and the height, along x, y and z.
    pub size: Option<[f64; 3]>,
    pub ear_height: Option<f64>,
}

/// Two opposite corners of a rectangular room, in the coordinates of a dataset.
#[derive(Clone, Copy, Debug)]
pub struct RoomCorners {
    lowest: Point,
    highest: Point,
}

impl RoomShape {
    pub fn attributes(&self) -> Attributes {
        let mut attributes = Attributes::new();
        if let Some([length, width, height]) = self.size {
            attributes.push((SIZE, format!("{length} {width} {height}")));
        }
        if let Some(metres) = self.ear_height {
            attributes.push((EAR_HEIGHT, metres.to_string()));
            let description = format!("ears {metres} m above the floor");
            attributes.push(("ListenerDescription", description));
        }
        attributes
    }

    /// A size does not say where the walls are. The room is taken to be centred on the origin, and
    /// is moved only as far as it must be to hold the `speakers`. The ears' height fixes the floor.
    pub fn corners(&self, speakers: &[Point]) -> Option<RoomCorners> {
        let size = self.size?;
        let mut lowest = [0, 1, 2].map(|axis| {
            let places = || speakers.iter().map(|speaker| speaker.0[axis]);
            let centred = -size[axis] / 2.0;
            let holding_the_lowest = centred.min(stats::min(places()));
            holding_the_lowest.max(stats::max(places()) - size[axis])
        });
        if let Some(ear_height) = self.ear_height {
            lowest[2] = -ear_height;
        }
        Some(RoomCorners {
            lowest: Point(lowest),
            highest: Point(lowest) + Point(size),
        })
    }
}

impl RoomCorners {
    pub(super) fn put_variables(&self, file: &mut FileMut) -> netcdf::Result<()> {
        let volume: f64 = (self.highest - self.lowest).0.iter().product();
        put(file, "RoomCornerA", "IC", &[], &self.lowest.0)?;
        put(file, "RoomCornerB", "IC", &[], &self.highest.0)?;
        // This variable exists only to carry the type and the units of both corners.
        put(file, "RoomCorners", "II", CARTESIAN, &[0.0])?;
        put(
            file,
            "RoomVolume",
            "I",
            &[("Units", "cubic metre")],
            &[volume],
        )
    }
}

impl SofaReader {
    pub fn room_shape(&self) -> RoomShape {
        let numbers = |name: &str| -> Option<Vec<f64>> {
            let text = self.text(name)?;
            text.split(' ').map(|word| word.parse().ok()).collect()
        };
        RoomShape {
            size: numbers(SIZE).and_then(|metres| metres.try_into().ok()),
            ear_height: numbers(EAR_HEIGHT).and_then(|metres| metres.first().copied()),
        }
    }

    /// The corners in a file that aurig wrote. Other programs often leave SOFA's defaults in these
    /// variables, and aurig may count their files' coordinates from another origin.
    pub fn room_corners(&self) -> Result<Option<RoomCorners>> {
        if self.text("AurigFormat").is_none() {
            return Ok(None);
        }
        let lowest = self.points("RoomCornerA")?.pop();
        let highest = self.points("RoomCornerB")?.pop();
        let corners = lowest.zip(highest);
        Ok(corners.map(|(lowest, highest)| RoomCorners { lowest, highest }))
    }
}
