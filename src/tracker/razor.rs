//! The Razor 9DOF AHRS. Its axes are forward, right and down, and its yaw is a compass heading.
//!
//! Text is the default, since it recovers from a lost byte at the next line. Binary frames are 3 ms
//! quicker, but have no marker: after a lost byte they are wrong until the next `#SYNCH`, which is
//! therefore requested several times a second.

use super::lines::LineSplitter;
use super::{Connection, Protocol, SettingError, Settings};
use crate::geometry::Pose;

const BAUD: u32 = 57600;

/// A binary frame is yaw, pitch and roll as little-endian floats.
const FRAME_BYTES: usize = 12;

/// Text output, streaming on, error messages off.
const START_TEXT: &[u8] = b"#ot#o1#oe0";

/// Binary output, streaming on, error messages off, and a request for [`SYNC_REPLY`].
const START_BINARY: &[u8] = b"#ob#o1#oe0#s00";

/// A frame begins right after this reply.
const SYNC_REPLY: &[u8] = b"#SYNCH00\r\n";

enum Format {
    Text,
    Binary,
}

const PRESETS: [(&str, Format); 2] = [("text", Format::Text), ("binary", Format::Binary)];

pub fn connection(settings: &Settings) -> Result<Connection, SettingError> {
    let address = settings.serial_address(BAUD)?;
    Ok(match settings.choose_preset(&PRESETS)? {
        Format::Text => Connection::new(address, RazorText::default()),
        Format::Binary => Connection::new(address, RazorBinary::default()),
    })
}

/// Returns `None` for angles that the board cannot have sent.
fn to_pose(yaw: f64, pitch: f64, roll: f64) -> Option<Pose> {
    let is_in_range = yaw.abs() <= 360.0 && pitch.abs() <= 90.5 && roll.abs() <= 180.5;
    if !is_in_range {
        return None;
    }
    Pose::from_angles([-yaw, -pitch, roll])
}

#[derive(Clone, Default)]
struct RazorText {
    lines: LineSplitter,
}

/// Parses a line such as `#YPR=-179.50,0.00,0.00`.
fn parse_line(line: &[u8]) -> Option<Pose> {
    let line = String::from_utf8_lossy(line);
    let (_, fields) = line.rsplit_once("#YPR=")?;
    let angles: Option<Vec<f64>> = fields
        .split(',')
        .map(|field| field.trim().parse().ok())
        .collect();
    let [yaw, pitch, roll] = angles?.try_into().ok()?;
    to_pose(yaw, pitch, roll)
}

impl Protocol for RazorText {
    fn receive(&mut self, bytes: &[u8]) -> Result<Vec<Pose>, String> {
        let lines = self.lines.split(bytes);
        Ok(lines.iter().filter_map(|line| parse_line(line)).collect())
    }

    fn periodic_command(&mut self, is_streaming: bool) -> Vec<u8> {
        if is_streaming {
            Vec::new()
        } else {
            START_TEXT.to_vec()
        }
    }
}

#[derive(Clone, Default)]
struct RazorBinary {
    /// The latest bytes. They are compared with [`SYNC_REPLY`] after every byte, since the reply
    /// may come while the frames are out of step.
    recent: Vec<u8>,
    /// The frame so far. It is `None` until the reply has shown where a frame begins.
    frame: Option<Vec<u8>>,
}

impl RazorBinary {
    /// Returns the pose that this byte completes.
    fn push(&mut self, byte: u8) -> Option<Pose> {
        if self.recent.len() == SYNC_REPLY.len() {
            self.recent.remove(0);
        }
        self.recent.push(byte);
        if self.recent == SYNC_REPLY {
            self.frame = Some(Vec::new());
            return None;
        }

        let frame = self.frame.as_mut()?;
        frame.push(byte);
        if frame.len() < FRAME_BYTES {
            return None;
        }
        let (floats, _) = frame.as_chunks();
        let [yaw, pitch, roll] = [0, 1, 2].map(|n| f64::from(f32::from_le_bytes(floats[n])));
        let pose = to_pose(yaw, pitch, roll);
        // Impossible angles mean that the frames are out of step until the next reply.
        self.frame = pose.is_some().then(Vec::new);
        pose
    }
}

impl Protocol for RazorBinary {
    fn receive(&mut self, bytes: &[u8]) -> Result<Vec<Pose>, String> {
        Ok(bytes.iter().filter_map(|byte| self.push(*byte)).collect())
    }

    /// The format is set every time, since a board that has restarted sends text again.
    fn periodic_command(&mut self, _: bool) -> Vec<u8> {
        START_BINARY.to_vec()
    }
}
