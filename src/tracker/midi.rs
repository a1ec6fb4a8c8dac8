//! Cuts a MIDI stream into messages. A status may be left out when it repeats, and real-time bytes
//! may stand anywhere.

const SYSTEM_EXCLUSIVE: u8 = 0xF0;
pub const END: u8 = 0xF7;
const REAL_TIME: u8 = 0xF8;

/// A tracker's longest message has 25 bytes.
const LONGEST: usize = 64;

/// The message so far, from its status on. Empty where no status holds.
#[derive(Clone, Default)]
pub struct Messages(Vec<u8>);

impl Messages {
    /// The notes, the control changes and the system-exclusive messages that these bytes complete.
    pub fn split(&mut self, bytes: &[u8]) -> Vec<Vec<u8>> {
        bytes.iter().filter_map(|byte| self.take(*byte)).collect()
    }

    fn take(&mut self, byte: u8) -> Option<Vec<u8>> {
        match (byte, &self.0[..]) {
            (REAL_TIME.., _) | (..0x80, []) => {}
            (END, [SYSTEM_EXCLUSIVE, ..]) => {
                return Some([std::mem::take(&mut self.0), vec![END]].concat());
            }
            (0x90..0xA0 | 0xB0..0xC0 | SYSTEM_EXCLUSIVE, _) => self.0 = vec![byte],
            (..0x80, &[status @ (0x90..0xA0 | 0xB0..0xC0), controller]) => {
                self.0.pop();
                return Some(vec![status, controller, byte]);
            }
            (..0x80, so_far) if so_far.len() < LONGEST => self.0.push(byte),
            _ => self.0.clear(),
        }
        None
    }
}
