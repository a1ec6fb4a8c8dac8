//! The Supperware Head Tracker 1, over MIDI. Its axes are right, forward and up.

use super::midi::{END, Messages};
use super::settings::Complaint;
use super::{Connection, Protocol, Settings};
use crate::geometry::Pose;

const PREFIX: [u8; 4] = [0xF0, 0x00, 0x21, 0x42];

/// Quaternions at 100 Hz.
const START: &[u8] = &[0x00, 0x00, 0x28, 0x01, 0x05];
const STOP: &[u8] = &[0xF0, 0x00, 0x21, 0x42, 0x00, 0x00, 0x40, END];

/// Both would move the zero while the head is still.
const TRAVEL_MODE_OFF: &[u8] = &[0x01, 0x01, 0x04];
const PULL_OFF: &[u8] = &[0x00, 0x03, 0x68];

const CABLES: [(&str, &[u8]); 3] = [
    ("as-stored", &[]),
    ("cable-left", &[0x00, 0x04, 0x02]),
    ("cable-right", &[0x00, 0x04, 0x03]),
];

#[derive(Clone)]
struct Supperware {
    cable: &'static [u8],
    messages: Messages,
}

pub fn connection(settings: &Settings) -> Result<Connection, Complaint> {
    let protocol = Supperware {
        cable: settings.choose(&CABLES)?,
        messages: Messages::default(),
    };
    let address = settings.midi(Some("Head Tracker"), true)?;
    Ok(Connection::new(address, protocol))
}

fn read(message: &[u8]) -> Option<Pose> {
    let [0x40, format, values @ .., END] = message.strip_prefix(&PREFIX)? else {
        return None;
    };
    // Q2.11, in two bytes of seven bits.
    let value = |[high, low]: &[u8; 2]| {
        f64::from((128 * i32::from(*high) + i32::from(*low) + 8192) % 16384 - 8192) / 2048.0
    };
    let values: Vec<f64> = values.as_chunks().0.iter().map(value).collect();
    match (format, &values[..]) {
        (0, &[yaw, pitch, roll]) => Pose::from_angles([yaw, -pitch, roll].map(f64::to_degrees)),
        (1, &[w, x, y, z]) => Pose::from_quaternion([w, y, -x, z]),
        _ => None,
    }
}

impl Protocol for Supperware {
    fn receive(&mut self, bytes: &[u8]) -> Result<Vec<Pose>, String> {
        let messages = self.messages.split(bytes);
        Ok(messages.iter().filter_map(|own| read(own)).collect())
    }

    fn speak(&mut self, flowing: bool) -> Vec<u8> {
        [self.cable, TRAVEL_MODE_OFF, PULL_OFF, START]
            .into_iter()
            .filter(|command| !flowing && !command.is_empty())
            .flat_map(|command| [&PREFIX, command, &[END]].concat())
            .collect()
    }

    fn farewell(&self) -> &'static [u8] {
        STOP
    }
}
