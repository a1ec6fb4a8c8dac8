//! What the reader of each file format provides.

use super::DecodeError;

pub type Decoded<T> = Result<T, DecodeError>;

/// The size and the sample rate of a sound.
#[derive(Clone, Copy, Debug)]
pub struct Header {
    pub rate: u32,
    /// There is at least one channel.
    pub channels: usize,
    pub frames: u64,
}

impl Header {
    /// The number of samples in all channels together.
    pub fn samples(&self) -> usize {
        let count = self.frames.saturating_mul(self.channels as u64);
        count.try_into().unwrap_or(usize::MAX)
    }
}

/// A decoder starts at the first frame, and is never asked for a frame beyond the last.
pub trait Decoder {
    fn header(&self) -> Header;

    /// Appends the next `frames` to each of the `channels`.
    fn append(&mut self, frames: usize, channels: &mut [Vec<f32>]) -> Decoded<()>;

    /// Makes `frame` the next one.
    fn seek(&mut self, frame: u64) -> Decoded<()>;

    /// Fails if the file is cut short. Most formats show that in their header already.
    fn check_end(&mut self) -> Decoded<()> {
        Ok(())
    }
}
