//! Passes a sound file through a mix's filters while it is being read, by overlap-add.

use super::source_mapping::filtered;
use crate::dsp::{Responses, add};
use crate::error::Result;
use crate::formats::sound::{Header, Samples, SoundReader};

/// The file is filtered in blocks of this many frames, which is several times a filter's length.
const BLOCK_FRAMES: usize = 1 << 15;

/// The two channels that the `filters` make of the sound. They are longer by the filters' ringing.
pub fn filter(reader: SoundReader, filters: Responses) -> SoundReader {
    let header = Header {
        rate: reader.rate(),
        channels: filters.receivers(),
        frames: reader.frames() + filters.length() as u64 - 1,
    };
    reader.through(header, |reader| FilteredSound {
        block: vec![vec![0.0; BLOCK_FRAMES]; reader.channel_count()],
        sums: vec![Vec::new(); header.channels],
        given: 0,
        complete: 0,
        reader,
        filters,
    })
}

struct FilteredSound {
    reader: SoundReader,
    filters: Responses,
    block: Vec<Vec<f32>>,
    /// The last block's result, followed by its ringing.
    sums: Vec<Vec<f32>>,
    /// The number of frames of `sums` that have been given out, and that need no further block.
    given: usize,
    complete: usize,
}

impl FilteredSound {
    fn filter_next_block(&mut self) -> Result<()> {
        self.reader.read(&mut self.block)?;
        for (sum, result) in self
            .sums
            .iter_mut()
            .zip(filtered(&self.block, &self.filters))
        {
            sum.drain(..self.complete);
            add(sum, &result);
        }
        self.given = 0;
        self.complete = BLOCK_FRAMES;
        Ok(())
    }
}

impl Samples for FilteredSound {
    fn append(&mut self, mut frames: usize, channels: &mut [Vec<f32>]) -> Result<()> {
        while frames > 0 {
            if self.given == self.complete {
                self.filter_next_block()?;
            }
            let count = frames.min(self.complete - self.given);
            for (channel, sum) in channels.iter_mut().zip(&self.sums) {
                channel.extend(&sum[self.given..][..count]);
            }
            self.given += count;
            frames -= count;
        }
        Ok(())
    }

    /// Starts early enough for the filters to ring as they would have.
    fn seek(&mut self, frame: u64) -> Result<()> {
        let start = frame.saturating_sub(self.filters.length() as u64);
        self.reader.seek(start)?;
        self.sums.iter_mut().for_each(Vec::clear);
        self.given = 0;
        self.complete = 0;
        let mut discarded = vec![Vec::new(); self.sums.len()];
        self.append((frame - start) as usize, &mut discarded)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formats::sound::Sound;

    /// The left filter delays by 3 samples, and the right one by 100 with a gain of a half.
    #[test]
    fn echoes_cross_the_blocks_and_survive_a_seek() {
        let mut random = crate::dsp::seeded(1);
        let sound: Vec<f32> = (0..BLOCK_FRAMES + 500)
            .map(|_| random.f32() - 0.5)
            .collect();
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("sound.wav");
        let file = Sound {
            rate: 48000,
            channels: vec![sound.clone()],
        };
        file.write(&path).unwrap();
        let mut taps = vec![vec![0.0; 101]; 2];
        taps[0][3] = 1.0;
        taps[1][100] = 0.5;
        let filters = Responses::from_speakers(&[taps], 48000);
        let mut reader = filter(SoundReader::open(&path).unwrap(), filters);

        let delayed = |frame: usize, delay: usize| {
            let source = frame.checked_sub(delay).and_then(|frame| sound.get(frame));
            source.copied().unwrap_or(0.0)
        };
        for start in [0, 40, BLOCK_FRAMES + 20] {
            reader.seek(start as u64).unwrap();
            let ears = reader.read_to_end().unwrap();
            assert_eq!(start + ears[0].len(), sound.len() + 100);
            for (frame, (left, right)) in (start..).zip(ears[0].iter().zip(&ears[1])) {
                assert!((left - delayed(frame, 3)).abs() < 1e-5);
                assert!((right - 0.5 * delayed(frame, 100)).abs() < 1e-5);
            }
        }
    }
}
