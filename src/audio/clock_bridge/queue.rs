//! A lock-free queue of numbered frames. The reader asks for frames by their number, so neither a
//! full nor an empty queue can shift the sound in time.

use std::ops::Range;

use rtrb::{Consumer, Producer, RingBuffer};

use super::splicer::Splicer;

/// Describes a block whose samples are in the queue.
#[derive(Clone, Copy)]
struct Header<T> {
    start: i64,
    end: i64,
    /// Whether the block before this one did not fit into the queue.
    follows_loss: bool,
    tag: T,
}

/// Makes a queue with room for this many `frames`, in at most this many `blocks`.
pub fn new<T>(channels: usize, frames: usize, blocks: usize, rate: u32) -> (Writer<T>, Reader<T>) {
    let (sample_writers, sample_readers) = (0..channels).map(|_| mapped_ring(frames)).unzip();
    let (header_writer, header_reader) = RingBuffer::new(blocks);
    let writer = Writer {
        samples: sample_writers,
        headers: header_writer,
        has_overflowed: false,
    };
    let reader = Reader {
        samples: sample_readers,
        headers: header_reader,
        taken_until: i64::MIN,
        read_until: None,
        was_missing: false,
        splicer: Splicer::new(channels, rate),
        tag: None,
    };
    (writer, reader)
}

/// A ring that has been filled once, so that its memory is mapped before the audio thread needs it.
fn mapped_ring(frames: usize) -> (Producer<f32>, Consumer<f32>) {
    let (mut producer, mut consumer) = RingBuffer::new(frames);
    while producer.push(1.0).is_ok() {}
    while consumer.pop().is_ok() {}
    (producer, consumer)
}

pub struct Writer<T> {
    samples: Vec<Producer<f32>>,
    headers: Producer<Header<T>>,
    has_overflowed: bool,
}

impl<T> Writer<T> {
    /// Queues a block that begins with the frame `start`, or drops it if the queue is full.
    pub fn write(&mut self, start: i64, channels: &[Vec<f32>], tag: T) {
        let frames = channels[0].len();
        if self.headers.is_full() || self.samples.iter().any(|ring| ring.slots() < frames) {
            self.has_overflowed = true;
            return;
        }
        for (ring, channel) in self.samples.iter_mut().zip(channels) {
            let _ = ring.push_entire_slice(channel);
        }
        let _ = self.headers.push(Header {
            start,
            end: start + frames as i64,
            follows_loss: std::mem::take(&mut self.has_overflowed),
            tag,
        });
    }
}

/// What the queue has for a run of frames.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Content {
    Sound,
    /// The writer has passed these frames without writing them.
    Silence,
    /// These frames have not come yet, or have already left the queue.
    Missing,
}

pub struct Reader<T> {
    samples: Vec<Consumer<f32>>,
    headers: Consumer<Header<T>>,
    /// The frames before this one have left the queue.
    taken_until: i64,
    /// Where the last reading ended.
    read_until: Option<i64>,
    /// Whether the last frame that was read was missing.
    was_missing: bool,
    splicer: Splicer,
    /// The tag of the latest block that has been reached.
    tag: Option<T>,
}

impl<T: Copy> Reader<T> {
    pub fn channels(&self) -> usize {
        self.samples.len()
    }

    pub fn tag(&self) -> Option<T> {
        self.tag
    }

    /// Fills the `outputs` from the frame `start` on, and discards all earlier frames. The writer
    /// has passed all frames before `passed`. Returns how many frames were missing.
    pub fn read(&mut self, start: i64, passed: i64, outputs: &mut [Vec<f32>]) -> usize {
        let end = start + outputs[0].len() as i64;
        if self
            .read_until
            .replace(end)
            .is_some_and(|last| last != start)
        {
            self.splicer.mark_joint();
        }
        self.discard_before(start);

        let mut missing = 0;
        let mut frame = start;
        while frame < end {
            let (content, until) = self.content_at(frame, passed);
            let until = until.min(end);
            let run = (frame - start) as usize..(until - start) as usize;
            self.read_run(content, outputs, run.clone());
            match content {
                Content::Sound => self.take_header_until(until),
                Content::Silence => {}
                Content::Missing => missing += run.len(),
            }
            self.splicer.process(outputs, run);
            frame = until;
        }
        missing
    }

    /// What the queue has for `frame`, and the frame at which that ends.
    fn content_at(&self, frame: i64, passed: i64) -> (Content, i64) {
        match self.headers.peek() {
            _ if frame < self.taken_until => (Content::Missing, self.taken_until),
            Ok(header) if frame < header.start => (Content::Silence, header.start),
            Ok(header) if frame == header.start.max(self.taken_until) => {
                (Content::Sound, header.end)
            }
            Err(_) if frame < passed => (Content::Silence, passed),
            // A block that has come during this reading, and too late, is left to the next reading.
            _ => (Content::Missing, i64::MAX),
        }
    }

    fn read_run(&mut self, content: Content, outputs: &mut [Vec<f32>], run: Range<usize>) {
        let is_missing = content == Content::Missing;
        if std::mem::replace(&mut self.was_missing, is_missing) != is_missing {
            self.splicer.mark_joint();
        }
        for (ring, output) in self.samples.iter_mut().zip(outputs) {
            let piece = &mut output[run.clone()];
            if content != Content::Sound || ring.pop_entire_slice(piece).is_err() {
                piece.fill(0.0);
            }
        }
    }

    fn discard_before(&mut self, frame: i64) {
        while let Ok(header) = self.headers.peek() {
            let first = header.start.max(self.taken_until);
            let until = header.end.min(frame);
            if until <= first {
                return;
            }
            for ring in &mut self.samples {
                if let Ok(chunk) = ring.read_chunk((until - first) as usize) {
                    chunk.commit_all();
                }
            }
            self.take_header_until(until);
        }
    }

    /// Notes that the oldest block's samples have left the queue up to the frame `until`.
    fn take_header_until(&mut self, until: i64) {
        let Ok(&header) = self.headers.peek() else {
            return;
        };
        if header.follows_loss && self.taken_until <= header.start {
            self.splicer.mark_joint();
        }
        self.tag = Some(header.tag);
        self.taken_until = until;
        if until == header.end {
            let _ = self.headers.pop();
        }
    }
}
