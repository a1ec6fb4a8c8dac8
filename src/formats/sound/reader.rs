//! Reads a sound file block by block, so that its length is not limited by memory.
//!
//! What the header shows to be wrong is refused when the file is opened. A fault among the samples
//! is an error of the read that meets it, and that read gives none of its samples.

use std::path::{Path, PathBuf};

use super::decoder::{Decoded, Decoder, Header};
use super::{check_size, decoder_for, open};
use crate::error::{Error, Result};

/// A sample rate above this many Hz is a fault in the file.
const HIGHEST_RATE: u32 = 1_536_000;

/// A sample above this size is not sound.
const ABSURD_SAMPLE: f32 = 1e10;

/// Where a reader gets its samples from: a file, or a step that changes those of another reader.
/// The reader never asks for a frame beyond the end.
pub trait Samples: Send {
    /// Appends the next `frames` to each of the `channels`.
    fn append(&mut self, frames: usize, channels: &mut [Vec<f32>]) -> Result<()>;

    /// Makes `frame` the next one.
    fn seek(&mut self, frame: u64) -> Result<()>;
}

pub struct SoundReader {
    path: PathBuf,
    header: Header,
    /// The next frame to be read.
    position: u64,
    samples: Box<dyn Samples>,
}

impl SoundReader {
    /// Refuses a file that is empty or cut short.
    pub fn open(path: &Path) -> Result<Self> {
        Self::open_with(path, |decoder| decoder.check_end())
    }

    /// Opens a file that is to be read whole. Refuses one that is too large for that.
    pub(super) fn open_for_memory(path: &Path) -> Result<Self> {
        Self::open_with(path, |decoder| Ok(check_size(decoder.header().samples())?))
    }

    fn open_with(path: &Path, check: impl FnOnce(&mut dyn Decoder) -> Decoded<()>) -> Result<Self> {
        let unreadable = |why| Error::unreadable(path, why);
        let mut decoder = open(path).and_then(decoder_for).map_err(unreadable)?;
        check(decoder.as_mut()).map_err(unreadable)?;

        let header = decoder.header();
        if header.frames == 0 {
            let error = Error::unreadable(path, "it holds no samples");
            return Err(error.help("a recorder that is interrupted leaves a header that says so"));
        }
        if !(1..=HIGHEST_RATE).contains(&header.rate) {
            let why = format!("its sample rate is {} Hz", header.rate);
            return Err(Error::unreadable(path, why));
        }
        let samples = CheckedSamples {
            path: path.to_owned(),
            decoder,
        };
        Ok(Self::new(path, header, samples))
    }

    /// A reader of the `samples`, which are at their first frame. They come from the file at `path`.
    pub fn new(path: &Path, header: Header, samples: impl Samples + 'static) -> Self {
        Self {
            path: path.to_owned(),
            header,
            position: 0,
            samples: Box::new(samples),
        }
    }

    /// A reader of a `step` that is built on this reader, and whose result has the given `header`.
    /// This reader must be at its first frame.
    pub fn through<S: Samples + 'static>(
        self,
        header: Header,
        step: impl FnOnce(Self) -> S,
    ) -> Self {
        debug_assert_eq!(self.position, 0);
        let path = self.path.clone();
        Self::new(&path, header, step(self))
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn header(&self) -> Header {
        self.header
    }

    pub fn rate(&self) -> u32 {
        self.header.rate
    }

    pub fn channel_count(&self) -> usize {
        self.header.channels
    }

    pub fn frames(&self) -> u64 {
        self.header.frames
    }

    /// Makes `frame` the next one. Only silence follows a frame beyond the end.
    pub fn seek(&mut self, frame: u64) -> Result<()> {
        if frame < self.frames() && frame != self.position {
            self.samples.seek(frame)?;
        }
        self.position = frame.min(self.frames());
        Ok(())
    }

    /// Overwrites the `channels`, which are equally long, with the next frames. Returns how many of
    /// them the sound had left. The rest are silent.
    pub fn read(&mut self, channels: &mut [Vec<f32>]) -> Result<usize> {
        let wanted = channels.first().map_or(0, Vec::len);
        for channel in channels.iter_mut() {
            channel.clear();
        }
        let count = self.append(wanted, channels);
        for channel in channels {
            channel.resize(wanted, 0.0);
        }
        count
    }

    /// Appends up to `wanted` frames to the `channels`, which are equally long. Returns their number.
    pub fn append(&mut self, wanted: usize, channels: &mut [Vec<f32>]) -> Result<usize> {
        assert_eq!(channels.len(), self.channel_count());
        let count = (self.frames() - self.position).min(wanted as u64) as usize;
        if count == 0 {
            return Ok(0);
        }
        let length_before = channels[0].len();
        if let Err(error) = self.samples.append(count, channels) {
            for channel in channels {
                channel.truncate(length_before);
            }
            return Err(error);
        }
        self.position += count as u64;
        Ok(count)
    }

    /// Reads all frames that are left into memory.
    pub fn read_to_end(&mut self) -> Result<Vec<Vec<f32>>> {
        let mut channels = vec![Vec::new(); self.channel_count()];
        self.append(usize::MAX, &mut channels)?;
        Ok(channels)
    }
}

/// The samples of a file, of which none is absurd or not a number.
struct CheckedSamples {
    path: PathBuf,
    decoder: Box<dyn Decoder + Send>,
}

impl Samples for CheckedSamples {
    fn append(&mut self, frames: usize, channels: &mut [Vec<f32>]) -> Result<()> {
        self.decoder
            .append(frames, channels)
            .map_err(|why| Error::unreadable(&self.path, why))?;
        let ends_in_sound = |channel: &Vec<f32>| is_sound(&channel[channel.len() - frames..]);
        if !channels.iter().all(ends_in_sound) {
            let why = "it holds samples that are not numbers, or are infinite";
            return Err(Error::unreadable(&self.path, why));
        }
        Ok(())
    }

    fn seek(&mut self, frame: u64) -> Result<()> {
        self.decoder
            .seek(frame)
            .map_err(|why| Error::unreadable(&self.path, why))
    }
}

/// The loop has no early exit, so that the compiler can use vector instructions.
fn is_sound(samples: &[f32]) -> bool {
    let mut all_are_sound = true;
    for sample in samples {
        all_are_sound &= sample.abs() <= ABSURD_SAMPLE;
    }
    all_are_sound
}
