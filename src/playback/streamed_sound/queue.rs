//! What the reader thread and the audio thread share. A fixed set of chunks goes round between them
//! through two lock-free queues, so the audio thread neither allocates nor frees one.

#![deny(clippy::disallowed_types)]

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use rtrb::{Consumer, Producer, RingBuffer};

use crate::memory_lock::AudioMemory;

/// The most frames in a chunk.
pub const CHUNK_FRAMES: usize = 4096;

/// A run of frames, with their place in time.
pub struct Chunk {
    _marks: Vec<AudioMemory>,
    pub start: u64,
    pub channels: Vec<Vec<f32>>,
}

impl Chunk {
    /// The frame after the last one.
    pub fn end(&self) -> u64 {
        self.start + self.channels[0].len() as u64
    }
}

/// One thread's end of the round. Both queues have room for all chunks.
pub struct QueueEnd {
    pub incoming: Consumer<Chunk>,
    outgoing: Producer<Chunk>,
}

impl QueueEnd {
    pub fn pass_on(&mut self, chunk: Chunk) {
        let _ = self.outgoing.push(chunk);
    }
}

/// Returns the reader's end, at which all chunks are waiting, and the audio thread's end.
pub fn new(chunk_count: usize, channel_count: usize) -> (QueueEnd, QueueEnd) {
    let (to_audio, from_reader) = RingBuffer::new(chunk_count);
    let (to_reader, from_audio) = RingBuffer::new(chunk_count);
    let reader_end = QueueEnd {
        incoming: from_audio,
        outgoing: to_audio,
    };
    let mut audio_end = QueueEnd {
        incoming: from_reader,
        outgoing: to_reader,
    };
    for _ in 0..chunk_count {
        let channels = (0..channel_count).map(|_| Vec::with_capacity(CHUNK_FRAMES));
        let channels: Vec<Vec<f32>> = channels.collect();
        audio_end.pass_on(Chunk {
            _marks: AudioMemory::mark_channels(&channels),
            start: 0,
            channels,
        });
    }
    (reader_end, audio_end)
}

/// How far each thread has come, and what was lost between them.
#[derive(Default)]
pub struct Positions {
    /// The next frame to be played. The audio thread writes this.
    played: AtomicU64,
    /// The end of the newest chunk. The reader writes this.
    queued: AtomicU64,
    /// No sound follows this frame. The reader lowers it at a fault.
    end: AtomicU64,
    /// The audio thread writes these two.
    pub dropouts: AtomicU64,
    pub lost_frames: AtomicU64,
}

impl Positions {
    pub fn new(end: u64) -> Self {
        Self {
            end: AtomicU64::new(end),
            ..Self::default()
        }
    }

    pub fn played(&self) -> u64 {
        self.played.load(Relaxed)
    }

    pub fn set_played(&self, frame: u64) {
        self.played.store(frame, Relaxed);
    }

    /// Whoever sees this frame also sees the chunks that lead up to it.
    pub fn queued(&self) -> u64 {
        self.queued.load(Acquire)
    }

    pub fn set_queued(&self, frame: u64) {
        self.queued.store(frame, Release);
    }

    pub fn end(&self) -> u64 {
        self.end.load(Relaxed)
    }

    pub fn set_end(&self, frame: u64) {
        self.end.store(frame, Relaxed);
    }
}
