//! opentrack's "UDP over network": x, y and z in centimetres, then yaw, pitch and roll in degrees.
//!
//! opentrack's yaw grows to the right. The other signs are assumed to be x to the left, y up, z to
//! the back, pitch up and right ear down, which no source confirms.

use super::{Connection, Protocol, SettingError, Settings};
use crate::geometry::Pose;

const DEFAULT_PORT: u16 = 4242;

#[derive(Clone)]
struct Opentrack;

pub fn connection(settings: &Settings) -> Result<Connection, SettingError> {
    let address = settings.udp_address(Some(DEFAULT_PORT))?;
    Ok(Connection::new(address, Opentrack))
}

/// A datagram is exactly six little-endian doubles.
fn parse(datagram: &[u8]) -> Option<Pose> {
    let (doubles, rest) = datagram.as_chunks::<8>();
    if !rest.is_empty() {
        return None;
    }
    let doubles: [[u8; 8]; 6] = doubles.try_into().ok()?;
    let [x, y, z, yaw, pitch, roll] = doubles.map(f64::from_le_bytes);
    let metres = [-z, x, y].map(|centimetres| centimetres / 100.0);
    Pose::from_angles([-yaw, -pitch, roll])?.at(metres)
}

impl Protocol for Opentrack {
    fn receive(&mut self, datagram: &[u8]) -> Result<Vec<Pose>, String> {
        Ok(parse(datagram).into_iter().collect())
    }

    fn advice(&self) -> String {
        "set opentrack's output to `UDP over network`".into()
    }
}
