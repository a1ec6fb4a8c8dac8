//! The feeds of a sound file, read as they are needed.

use crate::error::{Error, Result};
use crate::formats::sound::SoundReader;
use crate::render::{Feeds, SoundSource};

/// A source that waits for the disk, and so is not for an audio thread.
pub struct FileSource {
    reader: SoundReader,
    /// The first failure of the reader. Only silence follows it.
    failure: Option<Error>,
}

impl FileSource {
    pub fn new(reader: SoundReader) -> Self {
        Self {
            reader,
            failure: None,
        }
    }
}

impl SoundSource for FileSource {
    fn channel_count(&self) -> usize {
        self.reader.channel_count()
    }

    fn read(&mut self, channels: &mut [Vec<f32>]) {
        if self.failure.is_none() {
            self.failure = self.reader.read(channels).err();
        }
        if self.failure.is_some() {
            for channel in channels {
                channel.fill(0.0);
            }
        }
    }
}

/// The length of the `feeds` in frames.
pub fn length(feeds: &Feeds<FileSource>) -> usize {
    feeds.source.reader.frames() as usize
}

/// Overwrites the channels of the `block` with the next frames, or fails as the file did.
pub fn read(feeds: &mut Feeds<FileSource>, block: &mut [Vec<f32>]) -> Result<()> {
    feeds.fill(block);
    feeds.source.failure.take().map_or(Ok(()), Err)
}
