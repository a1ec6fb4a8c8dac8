//! Where the playback chain gets its sound from.

use crate::memory_lock::AudioMemory;

/// A sound of one or more channels, which is read block by block on the audio thread.
pub trait SoundSource {
    fn channel_count(&self) -> usize;

    /// Overwrites `channels`, which are equally long, with the next frames. A source that has run
    /// out gives silence. This must not allocate, free or lock.
    fn read(&mut self, channels: &mut [Vec<f32>]);

    /// Goes to the place that the sound reaches after playing for `frames` from its start.
    fn seek(&mut self, _frames: u64) {}

    /// Shows the source the card's inputs, once in each block and before that block is read.
    fn receive(&mut self, _card_inputs: &[Vec<f32>]) {}

    /// Whether the sound goes on while nobody reads it.
    fn is_live(&self) -> bool {
        false
    }
}

/// A source of any kind.
pub type AnySource = Box<dyn SoundSource + Send>;

impl SoundSource for AnySource {
    fn channel_count(&self) -> usize {
        self.as_ref().channel_count()
    }

    fn read(&mut self, channels: &mut [Vec<f32>]) {
        self.as_mut().read(channels);
    }

    fn seek(&mut self, frames: u64) {
        self.as_mut().seek(frames);
    }

    fn receive(&mut self, card_inputs: &[Vec<f32>]) {
        self.as_mut().receive(card_inputs);
    }

    fn is_live(&self) -> bool {
        self.as_ref().is_live()
    }
}

/// A sound that is held in memory, such as the contents of a file.
#[derive(Default)]
pub struct StoredSound {
    _marks: Vec<AudioMemory>,
    channels: Vec<Vec<f32>>,
    looped: bool,
    /// The next frame to be read.
    position: usize,
}

impl StoredSound {
    /// There is at least one channel, and all are equally long. A `looped` sound repeats with no gap.
    pub fn new(channels: Vec<Vec<f32>>, looped: bool) -> Self {
        Self {
            _marks: AudioMemory::mark_channels(&channels),
            channels,
            looped,
            position: 0,
        }
    }

    /// Length of the sound in frames, not counting loops.
    pub fn frames(&self) -> usize {
        self.channels[0].len()
    }
}

impl SoundSource for StoredSound {
    fn seek(&mut self, frames: u64) {
        let length = self.frames() as u64;
        let position = if self.looped {
            frames.checked_rem(length).unwrap_or(0)
        } else {
            frames.min(length)
        };
        self.position = position as usize;
    }

    fn channel_count(&self) -> usize {
        self.channels.len()
    }

    fn read(&mut self, channels: &mut [Vec<f32>]) {
        let wanted = channels[0].len();
        let mut done = 0;
        while done < wanted && self.position < self.frames() {
            let count = (wanted - done).min(self.frames() - self.position);
            for (output, stored) in channels.iter_mut().zip(&self.channels) {
                output[done..][..count].copy_from_slice(&stored[self.position..][..count]);
            }
            done += count;
            self.position += count;
            if self.looped {
                self.position %= self.frames();
            }
        }
        for output in channels {
            output[done..].fill(0.0);
        }
    }
}
