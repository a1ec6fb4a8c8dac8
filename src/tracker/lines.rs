//! Cuts a stream of text into lines, for the trackers that send one pose to a line.

/// No tracker's record is this long, so the start of a longer line is junk and is discarded.
const LONGEST_LINE: usize = 256;

#[derive(Clone, Default)]
pub struct LineSplitter {
    /// The bytes since the last line ending.
    pending: Vec<u8>,
}

impl LineSplitter {
    /// The lines that these bytes complete, without their endings.
    pub fn split(&mut self, bytes: &[u8]) -> Vec<Vec<u8>> {
        let mut lines = Vec::new();
        for &byte in bytes {
            if byte == b'\n' {
                self.pending.pop_if(|last| *last == b'\r');
                lines.push(std::mem::take(&mut self.pending));
            } else {
                self.pending.push(byte);
            }
            if self.pending.len() > LONGEST_LINE {
                self.pending.drain(..LONGEST_LINE / 2);
            }
        }
        lines
    }
}
