//! The Outline ET250-3D. Its commands are datagrams of four bytes: a code, tenths of a degree, and
//! a checksum.

use super::{Controller, Platter};

const TURN_UP: u8 = 1;
const TURN_DOWN: u8 = 2;
const STOP: u8 = 3;
pub const ASK_POSITION: u8 = 4;

const ACCEPTED: [u8; 2] = [0x33, 0];
const REJECTED: [u8; 2] = [0x66, 0];

#[derive(Default)]
pub struct Et250 {
    /// This many of the next moves are lost on their way to the table.
    pub deaf_moves: u32,
    pub zero: f64,
    pub datagram: Vec<u8>,
}

impl Et250 {
    fn position_reply(&self, platter: &Platter) -> Vec<u8> {
        let tenths = (10.0 * (platter.angle - self.zero))
            .round()
            .rem_euclid(3600.0) as u32;
        let status = if platter.is_moving() { 4 } else { 5 };
        let mut reply = vec![status];
        reply.extend(tenths.to_be_bytes());
        reply.push(1);
        reply.push(reply.iter().fold(0, |checksum, byte| checksum ^ byte));
        reply
    }
}

impl Controller for Et250 {
    fn restart(&mut self, platter: &mut Platter) {
        platter.halt();
        self.zero = platter.angle;
    }

    fn receive(&mut self, byte: u8, platter: &mut Platter) -> Option<Vec<u8>> {
        self.datagram.push(byte);
        let [command, high, low, check] = self.datagram[..].try_into().ok()?;
        self.datagram.clear();
        let tenths = u16::from_be_bytes([high, low]);

        if check != command ^ high ^ low || tenths % 5 != 0 {
            return Some(REJECTED.to_vec());
        }
        match command {
            TURN_UP | TURN_DOWN if self.deaf_moves > 0 => {
                self.deaf_moves -= 1;
                return None;
            }
            // Moves add up, so one that is sent twice runs twice.
            TURN_UP => platter.turn_to(platter.goal + f64::from(tenths) / 10.0),
            TURN_DOWN => platter.turn_to(platter.goal - f64::from(tenths) / 10.0),
            STOP => platter.halt(),
            _ => return Some(self.position_reply(platter)),
        }
        Some(ACCEPTED.to_vec())
    }
}
