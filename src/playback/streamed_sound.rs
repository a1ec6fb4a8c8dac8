//! Plays a sound file of any length from the disk, in bounded memory.
//!
//! A reader thread decodes the file some seconds ahead into [`queue`] chunks, and the audio thread
//! takes them as a [`StreamedSound`]. The audio thread never waits for the reader. If the queue runs
//! dry, the sound fades out, its time goes on, and it fades in again when the reader has caught up.
//!
//! Frames are counted from the start of playback, so they go on rising through a loop.

mod queue;
mod read_ahead;
mod source;
#[cfg(test)]
mod tests;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::thread::{self, JoinHandle};
use std::time::Duration;

pub use source::StreamedSound;

use self::queue::{CHUNK_FRAMES, Positions};
use self::read_ahead::ReadAhead;
use super::chain::FADE_SECONDS;
use crate::clock::JobControl;
use crate::dsp::samples;
use crate::error::{Error, Result};
use crate::formats::sound::SoundReader;

/// The queue holds this much sound, which is about what a sleeping hard disk needs to wake up.
const READ_AHEAD_SECONDS: f64 = 4.0;

/// At a low sample rate the queue is longer, so that half of it still holds several of the longest
/// blocks that a card may ask for.
const FEWEST_CHUNKS: usize = 12;

/// How often the job's thread looks at a reader that it waits for.
const WAIT_INTERVAL: Duration = Duration::from_micros(500);

/// The length of the queue in frames. A sound that is no longer needs no streaming.
pub fn queue_frames(rate: u32) -> usize {
    samples(READ_AHEAD_SECONDS, rate)
        .next_multiple_of(CHUNK_FRAMES)
        .max(FEWEST_CHUNKS * CHUNK_FRAMES)
}

/// Starts to read a sound. A `looped` sound repeats with no gap.
///
/// The reader thread ends soon after the [`StreamedSound`] has been dropped. Nobody waits for that,
/// since the thread may hang in a disk that does not answer.
pub fn start(reader: SoundReader, looped: bool) -> Result<(StreamedSound, StreamHandle)> {
    let path = reader.path().to_owned();
    let rate = reader.rate();
    let channel_count = reader.channel_count();
    let end = if looped { u64::MAX } else { reader.frames() };
    let positions = Arc::new(Positions::new(end));
    let (reader_end, audio_end) = queue::new(queue_frames(rate) / CHUNK_FRAMES, channel_count);

    let read_ahead = ReadAhead::new(reader, reader_end, Arc::clone(&positions));
    let thread = thread::Builder::new()
        .name("sound reader".to_owned())
        .spawn(|| read_ahead.run())
        .map_err(|why| Error::unreadable(&path, why))?;
    let fade_steps = samples(FADE_SECONDS, rate);
    let sound = StreamedSound::new(audio_end, Arc::clone(&positions), channel_count, fade_steps);
    let handle = StreamHandle {
        path,
        rate,
        positions,
        thread: Some(thread),
        fault: None,
    };
    Ok((sound, handle))
}

/// Why a file cannot be played to its end.
pub struct Fault {
    /// The sound is good up to this frame, and silent from there on.
    pub frame: u64,
    pub error: Error,
}

/// Lets the job's thread watch a [`StreamedSound`].
pub struct StreamHandle {
    path: PathBuf,
    rate: u32,
    positions: Arc<Positions>,
    /// This is `None` once the thread has ended and its result has been taken.
    thread: Option<JoinHandle<Result<()>>>,
    fault: Option<Fault>,
}

impl StreamHandle {
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// How often the sound was wanted and its queue ran dry.
    pub fn dropouts(&self) -> u64 {
        self.positions.dropouts.load(Relaxed)
    }

    /// The frames that were silent for that reason.
    pub fn lost_frames(&self) -> u64 {
        self.positions.lost_frames.load(Relaxed)
    }

    /// The fault that the reader has met, if any. It meets one some seconds before it is due.
    pub fn fault(&mut self) -> Option<&Fault> {
        if let Some(thread) = self.thread.take_if(|thread| thread.is_finished()) {
            let crashed = |_| Err(Error::unreadable(&self.path, "its decoder failed"));
            let frame = self.positions.queued();
            let outcome = thread.join().unwrap_or_else(crashed);
            self.fault = outcome.err().map(|error| Fault { frame, error });
        }
        self.fault.as_ref()
    }

    /// Waits until the queue has been filled for the first time.
    pub fn wait_until_full(&self, control: &JobControl) {
        self.wait_for(queue_frames(self.rate) as u64, control);
    }

    /// Waits until the queue is at least half full.
    pub fn wait_for_reader(&self, control: &JobControl) {
        let half = queue_frames(self.rate) as u64 / 2;
        self.wait_for(self.positions.played() + half, control);
    }

    /// Waits until the queue reaches the frame `wanted`, the reader has ended, or the job is cancelled.
    fn wait_for(&self, wanted: u64, control: &JobControl) {
        while let Some(thread) = &self.thread
            && self.positions.queued() < wanted
            && !thread.is_finished()
            && !control.is_cancelled()
        {
            thread.thread().unpark();
            thread::sleep(WAIT_INTERVAL);
        }
    }
}
