//! The datagrams of the Outline ET250-3D. Angles are in tenths of a degree.

/// The first byte of each reply.
const ACCEPTED: u8 = 0x33;
const REFUSED: [u8; 2] = [0x66, 0x77];
const MOVING: u8 = 4;
const AT_REST: u8 = 5;

const FULL_TURN: u32 = 3600;

#[derive(Clone, Copy, Debug)]
pub enum Command {
    Forward(u16),
    Backward(u16),
    Stop,
    Position,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reply {
    Accepted,
    Refused,
    Position { tenths: u32, moving: bool },
}

impl Command {
    /// A command is its code, a big-endian argument, and the XOR of those three bytes.
    pub fn bytes(self) -> [u8; 4] {
        let (code, argument) = match self {
            Self::Forward(tenths) => (1, tenths),
            Self::Backward(tenths) => (2, tenths),
            Self::Stop => (3, 0),
            Self::Position => (4, 0),
        };
        let [high, low] = argument.to_be_bytes();
        [code, high, low, code ^ high ^ low]
    }
}

/// Returns `None` for a damaged datagram.
pub fn parse(datagram: &[u8]) -> Option<Reply> {
    match *datagram {
        [ACCEPTED, 0] => Some(Reply::Accepted),
        [code, 0] if REFUSED.contains(&code) => Some(Reply::Refused),
        [state @ (MOVING | AT_REST), a, b, c, d, _, _] if has_valid_checksum(datagram) => {
            let tenths = u32::from_be_bytes([a, b, c, d]);
            (tenths <= FULL_TURN).then_some(Reply::Position {
                tenths,
                moving: state == MOVING,
            })
        }
        _ => None,
    }
}

/// The last byte is the XOR of all the others.
fn has_valid_checksum(datagram: &[u8]) -> bool {
    datagram.iter().fold(0, |sum, byte| sum ^ byte) == 0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn datagrams_match_the_documented_examples() {
        assert_eq!(Command::Forward(300).bytes(), [0x01, 0x01, 0x2c, 0x2c]);
        assert_eq!(
            parse(&[4, 0, 0, 0, 0x78, 1, 0x7d]),
            Some(Reply::Position {
                tenths: 120,
                moving: true
            })
        );
        assert_eq!(
            parse(&[5, 0, 0, 1, 0x2c, 1, 0x29]),
            Some(Reply::Position {
                tenths: 300,
                moving: false
            })
        );
        assert_eq!(parse(&[5, 0, 0, 1, 0x2d, 1, 0x29]), None);
    }
}
