//! The Outline ET250-3D. It is given whole datagrams, of four bytes each.

use super::{Controller, Platter};

#[derive(Default)]
pub struct Et250 {
    /// So many of the next moves are lost on their way to it.
    pub deaf_moves: u32,
    pub zero: f64,
    pub datagram: Vec<u8>,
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

        match command {
            _ if check != command ^ high ^ low || tenths % 5 != 0 => return Some(vec![0x66, 0]),
            1 | 2 if self.deaf_moves > 0 => {
                self.deaf_moves -= 1;
                return None;
            }
            // Moves add up, so one that is sent twice runs twice.
            1 => platter.turn_to(platter.goal + f64::from(tenths) / 10.0),
            2 => platter.turn_to(platter.goal - f64::from(tenths) / 10.0),
            3 => platter.halt(),
            _ => {
                let reading = (10.0 * (platter.angle - self.zero))
                    .round()
                    .rem_euclid(3600.0) as u32;
                let mut reply = [
                    &[5 - u8::from(platter.is_moving())],
                    &reading.to_be_bytes()[..],
                    &[1],
                ]
                .concat();
                reply.push(reply.iter().fold(0, |sum, byte| sum ^ byte));
                return Some(reply);
            }
        }
        Some(vec![0x33, 0])
    }
}
