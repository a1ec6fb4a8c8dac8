//! The datagrams of the Outline ET250-3D. Angles are tenths of a degree.

#[derive(Clone, Copy, Debug)]
pub enum Request {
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

impl Request {
    pub fn bytes(self) -> [u8; 4] {
        let (command, argument) = match self {
            Self::Forward(tenths) => (1, tenths),
            Self::Backward(tenths) => (2, tenths),
            Self::Stop => (3, 0),
            Self::Position => (4, 0),
        };
        let [high, low] = argument.to_be_bytes();
        [command, high, low, command ^ high ^ low]
    }
}

/// `None` for a damaged datagram.
pub fn parse(datagram: &[u8]) -> Option<Reply> {
    match *datagram {
        [0x33, 0] => Some(Reply::Accepted),
        [0x66 | 0x77, 0] => Some(Reply::Refused),
        [state @ (4 | 5), a, b, c, d, _, _]
            if datagram.iter().fold(0, |sum, byte| sum ^ byte) == 0 =>
        {
            let tenths = u32::from_be_bytes([a, b, c, d]);
            (tenths <= 3600).then_some(Reply::Position {
                tenths,
                moving: state == 4,
            })
        }
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn datagrams_match_the_documented_examples() {
        assert_eq!(Request::Forward(300).bytes(), [0x01, 0x01, 0x2c, 0x2c]);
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
