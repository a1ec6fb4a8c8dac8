//! opentrack's "UDP over network": x, y and z in centimetres, then yaw, pitch and roll in degrees.
//!
//! Its yaw grows to the right. The other signs are taken as x to the left, y up, z to the back,
//! pitch up and right ear down, which no source confirms.

use super::settings::Complaint;
use super::{Connection, Protocol, Settings};
use crate::geometry::Pose;

const PORT: u16 = 4242;

#[derive(Clone)]
struct Opentrack;

pub fn connection(settings: &Settings) -> Result<Connection, Complaint> {
    Ok(Connection::new(settings.udp(Some(PORT))?, Opentrack))
}

impl Protocol for Opentrack {
    fn receive(&mut self, datagram: &[u8]) -> Result<Vec<Pose>, String> {
        let read = |(numbers, rest): (&[[u8; 8]], &[u8])| {
            let numbers: [[u8; 8]; 6] = numbers.try_into().ok().filter(|_| rest.is_empty())?;
            let [x, y, z, yaw, pitch, roll] = numbers.map(f64::from_le_bytes);
            Pose::from_angles([-yaw, -pitch, roll])?.at([-z, x, y].map(|own| own / 100.0))
        };
        Ok(read(datagram.as_chunks()).into_iter().collect())
    }

    fn advice(&self) -> String {
        "set opentrack's output to `UDP over network`".into()
    }
}
