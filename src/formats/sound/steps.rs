//! Changes the level or the sample rate of a sound while it is being read.

use rayon::prelude::*;

use super::check_convertible;
use super::decoder::Header;
use super::reader::{Samples, SoundReader};
use crate::dsp::resample::{BlockResampler, resampled_length};
use crate::error::Result;

/// The channels of a block with at least this many frames are resampled on all cores. Shorter blocks
/// are not worth waking the other threads for.
const PARALLEL_FRAMES: usize = 8192;

impl SoundReader {
    /// The same sound, multiplied by a `factor`.
    pub fn scaled(self, factor: f32) -> Self {
        if factor == 1.0 {
            return self;
        }
        let header = self.header();
        self.through(header, |reader| Scaled { reader, factor })
    }

    /// The same sound at another sample rate. Fails if its own rate is beyond the limits.
    pub fn resampled(self, rate: u32) -> Result<Self> {
        let from = self.header();
        check_convertible(self.path(), from.rate.into())?;
        if from.rate == rate {
            return Ok(self);
        }
        let header = Header {
            rate,
            channels: from.channels,
            frames: resampled_length(from.frames, from.rate, rate),
        };
        let resamplers = (0..from.channels).map(|_| BlockResampler::new(from.rate, rate));
        Ok(self.through(header, |reader| Resampled {
            reader,
            resamplers: resamplers.collect(),
            input: vec![Vec::new(); from.channels],
        }))
    }
}

struct Scaled {
    reader: SoundReader,
    factor: f32,
}

impl Samples for Scaled {
    fn append(&mut self, frames: usize, channels: &mut [Vec<f32>]) -> Result<()> {
        let start = channels[0].len();
        self.reader.append(frames, channels)?;
        for channel in channels {
            for sample in &mut channel[start..] {
                *sample *= self.factor;
            }
        }
        Ok(())
    }

    fn seek(&mut self, frame: u64) -> Result<()> {
        self.reader.seek(frame)
    }
}

struct Resampled {
    reader: SoundReader,
    /// One for each channel.
    resamplers: Vec<BlockResampler>,
    input: Vec<Vec<f32>>,
}

impl Samples for Resampled {
    fn append(&mut self, frames: usize, channels: &mut [Vec<f32>]) -> Result<()> {
        let input_frames = self.resamplers[0].input_for(frames);
        for input in &mut self.input {
            input.resize(input_frames, 0.0);
        }
        self.reader.read(&mut self.input)?;

        let channels_per_task = if frames >= PARALLEL_FRAMES {
            1
        } else {
            channels.len()
        };
        (&mut self.resamplers, &self.input, channels)
            .into_par_iter()
            .with_min_len(channels_per_task)
            .for_each(|(resampler, input, output)| resampler.append(input, frames, output));
        Ok(())
    }

    fn seek(&mut self, frame: u64) -> Result<()> {
        let mut input_frame = 0;
        for resampler in &mut self.resamplers {
            input_frame = resampler.seek(frame);
        }
        self.reader.seek(input_frame)
    }
}
