//! The reader thread, which keeps the queue of a streamed sound filled.

use std::sync::Arc;
use std::thread;
use std::time::Duration;

use super::queue::{CHUNK_FRAMES, Chunk, Positions, QueueEnd};
use crate::dsp::samples;
use crate::error::Result;
use crate::formats::sound::SoundReader;

/// The audio thread cannot wake the reader without a system call. So the reader looks for played
/// chunks at this interval, which is a small part of the queue's length.
const REFILL_INTERVAL: Duration = Duration::from_millis(200);

/// A reader that playback has overtaken goes on this far ahead of it. Without such a lead, a slow
/// disk would only ever deliver frames whose time has passed.
const LEAD_SECONDS: f64 = 0.25;

pub struct ReadAhead {
    reader: SoundReader,
    queue: QueueEnd,
    positions: Arc<Positions>,
    /// The next frame to be queued.
    next: u64,
}

impl ReadAhead {
    pub fn new(reader: SoundReader, queue: QueueEnd, positions: Arc<Positions>) -> Self {
        Self {
            reader,
            queue,
            positions,
            next: 0,
        }
    }

    /// Reads until the sound ends, the file fails, or nobody listens any more.
    pub fn run(mut self) -> Result<()> {
        while !self.queue.incoming.is_abandoned() {
            self.skip_if_overtaken();
            if self.next >= self.positions.end() {
                break;
            }
            let Ok(mut chunk) = self.queue.incoming.pop() else {
                thread::park_timeout(REFILL_INTERVAL);
                continue;
            };
            if let Err(error) = self.fill(&mut chunk) {
                self.positions.set_end(self.positions.queued());
                return Err(error);
            }
            self.next = chunk.end();
            self.queue.pass_on(chunk);
            self.positions.set_queued(self.next);
        }
        Ok(())
    }

    fn skip_if_overtaken(&mut self) {
        let played = self.positions.played();
        if played > self.next {
            self.next = played + samples(LEAD_SECONDS, self.reader.rate()) as u64;
        }
    }

    fn fill(&mut self, chunk: &mut Chunk) -> Result<()> {
        chunk.start = self.next;
        for channel in &mut chunk.channels {
            channel.clear();
        }
        let end = self.positions.end().min(self.next + CHUNK_FRAMES as u64);
        while chunk.end() < end {
            // The reader is at this frame already, unless it has skipped or a loop starts again.
            self.reader.seek(chunk.end() % self.reader.frames())?;
            let missing = (end - chunk.end()) as usize;
            self.reader.append(missing, &mut chunk.channels)?;
        }
        Ok(())
    }
}
