//! The Supperware Head Tracker 1, over MIDI. Its axes are right, forward and up.

use super::midi::{END_OF_EXCLUSIVE, MessageSplitter};
use super::{Connection, Protocol, SettingError, Settings};
use crate::geometry::Pose;

/// Every message begins with the start of a system-exclusive message and the maker's id.
const PREFIX: [u8; 4] = [0xF0, 0x00, 0x21, 0x42];

/// The type of a message that holds a pose, and the two formats of that pose.
const POSE_MESSAGE: u8 = 0x40;
const ANGLES: u8 = 0;
const QUATERNION: u8 = 1;

/// The body of the command that asks for quaternions at 100 Hz.
const START: &[u8] = &[0x00, 0x00, 0x28, 0x01, 0x05];

/// The whole message that stops the poses.
const STOP: &[u8] = &[0xF0, 0x00, 0x21, 0x42, 0x00, 0x00, 0x40, END_OF_EXCLUSIVE];

/// Travel mode and the pull to the centre would both move the zero while the head is still.
const TRAVEL_MODE_OFF: &[u8] = &[0x01, 0x01, 0x04];
const PULL_OFF: &[u8] = &[0x00, 0x03, 0x68];

/// The commands that tell the tracker on which side of the head its cable is.
const PRESETS: [(&str, &[u8]); 3] = [
    ("as-stored", &[]),
    ("cable-left", &[0x00, 0x04, 0x02]),
    ("cable-right", &[0x00, 0x04, 0x03]),
];

#[derive(Clone)]
struct Supperware {
    cable_command: &'static [u8],
    messages: MessageSplitter,
}

pub fn connection(settings: &Settings) -> Result<Connection, SettingError> {
    let protocol = Supperware {
        cable_command: settings.choose_preset(&PRESETS)?,
        messages: MessageSplitter::default(),
    };
    let address = settings.midi_address(Some("Head Tracker"), true)?;
    Ok(Connection::new(address, protocol))
}

fn parse(message: &[u8]) -> Option<Pose> {
    let [POSE_MESSAGE, format, data @ .., END_OF_EXCLUSIVE] = message.strip_prefix(&PREFIX)? else {
        return None;
    };
    let (pairs, _) = data.as_chunks();
    let values: Vec<f64> = pairs
        .iter()
        .map(|&[high, low]| fixed_point(high, low))
        .collect();
    match (*format, &values[..]) {
        (ANGLES, &[yaw, pitch, roll]) => {
            Pose::from_angles([yaw, -pitch, roll].map(f64::to_degrees))
        }
        (QUATERNION, &[w, x, y, z]) => Pose::from_quaternion([w, y, -x, z]),
        _ => None,
    }
}

/// Decodes a signed Q2.11 number from two bytes of seven bits.
fn fixed_point(high: u8, low: u8) -> f64 {
    let unsigned = 128 * i32::from(high) + i32::from(low);
    let signed = (unsigned + 8192) % 16384 - 8192;
    f64::from(signed) / 2048.0
}

impl Protocol for Supperware {
    fn receive(&mut self, bytes: &[u8]) -> Result<Vec<Pose>, String> {
        let messages = self.messages.split(bytes);
        Ok(messages
            .iter()
            .filter_map(|message| parse(message))
            .collect())
    }

    fn periodic_command(&mut self, is_streaming: bool) -> Vec<u8> {
        if is_streaming {
            return Vec::new();
        }
        [self.cable_command, TRAVEL_MODE_OFF, PULL_OFF, START]
            .into_iter()
            .filter(|command| !command.is_empty())
            .flat_map(|command| [&PREFIX, command, &[END_OF_EXCLUSIVE]].concat())
            .collect()
    }

    fn stop_command(&self) -> &'static [u8] {
        STOP
    }
}
