//! The Polhemus Fastrak and Patriot, with their default ASCII record: a header, x, y and z in
//! inches, then azimuth, elevation and roll. The axes are forward, right and down.
//!
//! Fields are cut by column, since a wide one touches its neighbour.

use super::razor::Lines;
use super::settings::Complaint;
use super::{Connection, Protocol, Settings};
use crate::geometry::Pose;

const BAUD: u32 = 115_200;
const METRES_PER_INCH: f64 = 0.0254;

#[derive(Clone, Copy)]
struct Model {
    /// Characters in the header, and in a field.
    header: usize,
    width: usize,
    start: &'static [u8],
    stop: &'static [u8],
}

#[rustfmt::skip]
const MODELS: [(&str, Model); 2] = [
    ("fastrak", Model { header: 3, width: 7, start: b"FC", stop: b"c" }),
    ("patriot", Model { header: 4, width: 9, start: b"F0\rC\r", stop: b"P" }),
];

#[derive(Clone)]
struct Polhemus {
    model: Model,
    station: u16,
    lines: Lines,
}

pub fn connection(settings: &Settings) -> Result<Connection, Complaint> {
    let protocol = Polhemus {
        model: *settings.choose(&MODELS)?,
        station: settings.sensor.unwrap_or(1),
        lines: Lines::default(),
    };
    if !(1..=4).contains(&protocol.station) {
        return Err(("sensor", "a Polhemus station is 1 to 4".into()));
    }
    Ok(Connection::new(settings.serial(BAUD)?, protocol))
}

impl Polhemus {
    fn read(&self, line: &[u8]) -> Option<Pose> {
        let number = |field: &[u8]| str::from_utf8(field).ok()?.trim().parse::<f64>().ok();
        let (header, fields) = line.split_at_checked(self.model.header)?;
        if fields.len() != 6 * self.model.width || number(&header[..2])? != f64::from(self.station)
        {
            return None;
        }
        let fields: Option<Vec<f64>> = fields.chunks(self.model.width).map(number).collect();
        let [x, y, z, azimuth, elevation, roll] = fields?.try_into().ok()?;
        Pose::from_angles([-azimuth, -elevation, roll])?
            .at([x, -y, -z].map(|own| own * METRES_PER_INCH))
    }
}

impl Protocol for Polhemus {
    fn receive(&mut self, bytes: &[u8]) -> Result<Vec<Pose>, String> {
        let lines = self.lines.split(bytes);
        Ok(lines.iter().filter_map(|line| self.read(line)).collect())
    }

    fn speak(&mut self, flowing: bool) -> Vec<u8> {
        if flowing {
            Vec::new()
        } else {
            self.model.start.to_vec()
        }
    }

    fn farewell(&self) -> &'static [u8] {
        self.model.stop
    }

    fn advice(&self) -> String {
        "check `preset`, `baud` and `sensor`, and that the unit has its default record".into()
    }
}
