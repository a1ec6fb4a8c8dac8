//! The Polhemus Fastrak and Patriot, with their default ASCII record: a header, x, y and z in
//! inches, then azimuth, elevation and roll. The axes are forward, right and down.
//!
//! A record is cut into fields by column, since a long number touches its neighbour.

use super::lines::LineSplitter;
use super::{Connection, Protocol, SettingError, Settings};
use crate::geometry::Pose;

const BAUD: u32 = 115_200;
const METRES_PER_INCH: f64 = 0.0254;
const FIELDS_PER_RECORD: usize = 6;

/// The header begins with the station's number, in this many characters.
const STATION_WIDTH: usize = 2;

#[derive(Clone, Copy)]
struct Model {
    /// Characters in a record's header.
    header_width: usize,
    /// Characters in each of a record's numbers.
    field_width: usize,
    start_command: &'static [u8],
    stop_command: &'static [u8],
}

const FASTRAK: Model = Model {
    header_width: 3,
    field_width: 7,
    start_command: b"FC",
    stop_command: b"c",
};

const PATRIOT: Model = Model {
    header_width: 4,
    field_width: 9,
    start_command: b"F0\rC\r",
    stop_command: b"P",
};

const PRESETS: [(&str, Model); 2] = [("fastrak", FASTRAK), ("patriot", PATRIOT)];

#[derive(Clone)]
struct Polhemus {
    model: Model,
    station: u16,
    lines: LineSplitter,
}

pub fn connection(settings: &Settings) -> Result<Connection, SettingError> {
    let protocol = Polhemus {
        model: *settings.choose_preset(&PRESETS)?,
        station: settings.sensor.unwrap_or(1),
        lines: LineSplitter::default(),
    };
    if !(1..=4).contains(&protocol.station) {
        return Err(SettingError::new("sensor", "a Polhemus station is 1 to 4"));
    }
    Ok(Connection::new(settings.serial_address(BAUD)?, protocol))
}

impl Polhemus {
    /// Returns `None` for a damaged record, and for a record of another station.
    fn parse_record(&self, line: &[u8]) -> Option<Pose> {
        let (header, fields) = line.split_at_checked(self.model.header_width)?;
        if fields.len() != FIELDS_PER_RECORD * self.model.field_width
            || parse_number(&header[..STATION_WIDTH])? != f64::from(self.station)
        {
            return None;
        }
        let numbers: Option<Vec<f64>> = fields
            .chunks(self.model.field_width)
            .map(parse_number)
            .collect();
        let [x, y, z, azimuth, elevation, roll] = numbers?.try_into().ok()?;
        let metres = [x, -y, -z].map(|inches| inches * METRES_PER_INCH);
        Pose::from_angles([-azimuth, -elevation, roll])?.at(metres)
    }
}

fn parse_number(field: &[u8]) -> Option<f64> {
    str::from_utf8(field).ok()?.trim().parse().ok()
}

impl Protocol for Polhemus {
    fn receive(&mut self, bytes: &[u8]) -> Result<Vec<Pose>, String> {
        let lines = self.lines.split(bytes);
        Ok(lines
            .iter()
            .filter_map(|line| self.parse_record(line))
            .collect())
    }

    fn periodic_command(&mut self, is_streaming: bool) -> Vec<u8> {
        if is_streaming {
            Vec::new()
        } else {
            self.model.start_command.to_vec()
        }
    }

    fn stop_command(&self) -> &'static [u8] {
        self.model.stop_command
    }

    fn advice(&self) -> String {
        "check `preset`, `baud` and `sensor`, and that the unit has its default record".into()
    }
}
