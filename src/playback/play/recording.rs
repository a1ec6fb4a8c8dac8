//! Writes what the microphones hear to the file of `--record`, while sound plays.

use std::path::Path;

use crate::audio::live::TimedRecording;
use crate::error::{Error, Result};
use crate::formats::sound::SoundRecorder;

/// Samples are gathered until they make this many frames, so that the writes are few.
const WRITE_FRAMES: usize = 8192;

pub struct Recording {
    recorder: SoundRecorder,
    /// Why the recording ended before playback did.
    failure: Option<Error>,
}

impl Recording {
    pub fn create(path: &Path, rate: u32, channels: usize) -> Result<Self> {
        Ok(Self {
            recorder: SoundRecorder::create(path, rate, channels)?,
            failure: None,
        })
    }

    pub fn has_failed(&self) -> bool {
        self.failure.is_some()
    }

    /// Moves the samples that the stream has `collected` to the file, once there are enough of them.
    pub fn store(&mut self, collected: &mut TimedRecording) {
        if collected.frames() >= WRITE_FRAMES {
            self.store_all(collected);
        }
    }

    fn store_all(&mut self, collected: &mut TimedRecording) {
        if !self.has_failed() {
            self.failure = self.recorder.write(&collected.channels).err();
        }
        collected.clear();
    }

    /// Adds the `rest`, and completes the file. A recording that has failed is kept as far as it goes.
    pub fn finish(mut self, mut rest: TimedRecording) -> Result<()> {
        self.store_all(&mut rest);
        self.recorder.finish()?;
        match self.failure {
            Some(error) => Err(error.help("the file holds the recording up to that moment")),
            None => Ok(()),
        }
    }
}
