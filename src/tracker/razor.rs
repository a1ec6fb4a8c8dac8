//! The Razor 9DOF AHRS. Its axes are forward, right and down, and its yaw is a compass heading.
//!
//! Text is the default, since it recovers at every line. Binary frames are 3 ms quicker, but have
//! no marker: after a lost byte they are wrong until the next `#SYNCH`, which is asked for often.

use super::settings::Complaint;
use super::{Connection, Protocol, Settings};
use crate::geometry::Pose;

const BAUD: u32 = 57600;
const FRAME: usize = 12;
const SYNCHRONISED: &[u8] = b"#SYNCH00\r\n";

pub fn connection(settings: &Settings) -> Result<Connection, Complaint> {
    let address = settings.serial(BAUD)?;
    Ok(
        match settings.choose(&[("text", false), ("binary", true)])? {
            false => Connection::new(address, Text::default()),
            true => Connection::new(address, Binary::default()),
        },
    )
}

fn pose([yaw, pitch, roll]: [f64; 3]) -> Option<Pose> {
    let in_range = yaw.abs() <= 360.0 && pitch.abs() <= 90.5 && roll.abs() <= 180.5;
    Pose::from_angles([-yaw, -pitch, roll]).filter(|_| in_range)
}

/// Cuts a stream into lines, without their endings.
#[derive(Clone, Default)]
pub struct Lines(Vec<u8>);

impl Lines {
    pub fn split(&mut self, bytes: &[u8]) -> Vec<Vec<u8>> {
        /// No record is this long, so the start of such a line is junk.
        const LONGEST: usize = 256;
        let mut lines = Vec::new();
        for byte in bytes {
            match byte {
                b'\n' => {
                    self.0.pop_if(|last| *last == b'\r');
                    lines.push(std::mem::take(&mut self.0));
                }
                _ => self.0.push(*byte),
            }
            if self.0.len() > LONGEST {
                self.0.drain(..LONGEST / 2);
            }
        }
        lines
    }
}

#[derive(Clone, Default)]
struct Text(Lines);

impl Protocol for Text {
    fn receive(&mut self, bytes: &[u8]) -> Result<Vec<Pose>, String> {
        let read = |line: &Vec<u8>| {
            let line = String::from_utf8_lossy(line);
            let numbers = line.rsplit_once("#YPR=")?.1.split(',');
            let numbers: Option<Vec<f64>> = numbers.map(|own| own.trim().parse().ok()).collect();
            pose(numbers?.try_into().ok()?)
        };
        Ok(self.0.split(bytes).iter().filter_map(read).collect())
    }

    fn speak(&mut self, flowing: bool) -> Vec<u8> {
        if flowing {
            Vec::new()
        } else {
            b"#ot#o1#oe0".to_vec()
        }
    }
}

#[derive(Clone, Default)]
struct Binary {
    /// The last bytes, in which the answer to `#s00` is looked for wherever a frame may stand.
    recent: Vec<u8>,
    /// None until that answer has shown where a frame begins.
    frame: Option<Vec<u8>>,
}

impl Binary {
    fn take(&mut self, byte: u8) -> Option<Pose> {
        if self.recent.len() == SYNCHRONISED.len() {
            self.recent.remove(0);
        }
        self.recent.push(byte);
        if self.recent == SYNCHRONISED {
            self.frame = Some(Vec::new());
            return None;
        }

        let frame = self.frame.as_mut()?;
        frame.push(byte);
        let frame: [u8; FRAME] = frame[..].try_into().ok()?;
        let angles = frame.as_chunks().0;
        let pose = pose([0, 1, 2].map(|n| f32::from_le_bytes(angles[n]).into()));
        self.frame = pose.map(|_| Vec::new());
        pose
    }
}

impl Protocol for Binary {
    fn receive(&mut self, bytes: &[u8]) -> Result<Vec<Pose>, String> {
        Ok(bytes.iter().filter_map(|byte| self.take(*byte)).collect())
    }

    /// The mode is set every time, since a board that has restarted is back at text.
    fn speak(&mut self, _: bool) -> Vec<u8> {
        b"#ob#o1#oe0#s00".to_vec()
    }
}
