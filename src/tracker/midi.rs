//! Cuts a MIDI stream into messages.
//!
//! A sender may leave out a status byte that repeats ("running status"), and real-time bytes may
//! stand anywhere, even inside another message.

/// The upper four bits of a status byte give the type of the message, and the lower four bits give
/// its channel.
pub const NOTE_ON: u8 = 0x90;
pub const CONTROL_CHANGE: u8 = 0xB0;

const START_OF_EXCLUSIVE: u8 = 0xF0;
pub const END_OF_EXCLUSIVE: u8 = 0xF7;

/// Status bytes begin here. All lower bytes are data.
const FIRST_STATUS: u8 = 0x80;

/// The bytes from here on are real-time messages of one byte.
const FIRST_REAL_TIME: u8 = 0xF8;

/// Longer messages are discarded. A tracker's longest message has 25 bytes.
const LONGEST_MESSAGE: usize = 64;

/// The type of message that a status byte begins, such as [`NOTE_ON`].
pub fn message_type(status: u8) -> u8 {
    status & 0xF0
}

/// The channel of a status byte, counted from 1.
pub fn channel(status: u8) -> u8 {
    (status & 0x0F) + 1
}

fn is_note_or_control(status: u8) -> bool {
    matches!(message_type(status), NOTE_ON | CONTROL_CHANGE)
}

#[derive(Clone, Default)]
pub struct MessageSplitter {
    /// The message so far, from its status byte on. It is empty while data bytes are ignored.
    pending: Vec<u8>,
}

impl MessageSplitter {
    /// The notes, the control changes and the system-exclusive messages that these bytes complete.
    pub fn split(&mut self, bytes: &[u8]) -> Vec<Vec<u8>> {
        let mut messages = Vec::new();
        for &byte in bytes {
            let completed = match byte {
                ..FIRST_STATUS => self.push_data(byte),
                FIRST_STATUS..FIRST_REAL_TIME => self.push_status(byte),
                FIRST_REAL_TIME.. => None,
            };
            messages.extend(completed);
        }
        messages
    }

    fn push_status(&mut self, status: u8) -> Option<Vec<u8>> {
        if status == END_OF_EXCLUSIVE && self.pending.first() == Some(&START_OF_EXCLUSIVE) {
            self.pending.push(status);
            return Some(std::mem::take(&mut self.pending));
        }
        self.pending.clear();
        if is_note_or_control(status) || status == START_OF_EXCLUSIVE {
            self.pending.push(status);
        }
        None
    }

    fn push_data(&mut self, byte: u8) -> Option<Vec<u8>> {
        match self.pending[..] {
            [] => {}
            [status, number] if is_note_or_control(status) => {
                // The status stays, since the next message may leave it out.
                self.pending.pop();
                return Some(vec![status, number, byte]);
            }
            _ if self.pending.len() < LONGEST_MESSAGE => self.pending.push(byte),
            _ => self.pending.clear(),
        }
        None
    }
}
