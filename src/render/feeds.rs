//! The start of the playback chain: a source of sound, and what turns its channels into one feed for
//! each loudspeaker. That is a level, then perhaps filters, and then perhaps a matrix.

mod filter_stage;
mod matrix;
#[cfg(test)]
mod ramp_tests;
mod ramps;
mod shared_gains;
mod source;

pub use shared_gains::GainSender;
pub use source::{AnySource, SoundSource, StoredSound};

use self::filter_stage::{FILTERED_CHANNELS, FilterStage};
use self::matrix::Matrix;
use self::shared_gains::GainReceiver;
use super::panning::Gains;
use crate::dsp::Responses;
use crate::error::Result;

/// A source is read and mixed in pieces of this many frames, so that a small buffer serves blocks
/// of any length.
const PIECE_FRAMES: usize = 256;

/// A source together with its way to the feeds.
pub struct Feeds<S = StoredSound> {
    pub source: S,
    /// The factor for all channels of the source.
    level: f32,
    filters: Option<Box<FilterStage>>,
    /// Without a matrix, each channel is one feed.
    matrix: Option<Matrix>,
    /// The piece of the source that is being mixed, by channel.
    piece: Vec<Vec<f32>>,
    /// The same piece after the filters. It has no channels if there are no filters.
    filtered: Vec<Vec<f32>>,
}

impl<S: SoundSource + Default> Default for Feeds<S> {
    fn default() -> Self {
        Self::unmixed(S::default())
    }
}

impl<S: SoundSource> Feeds<S> {
    /// `gains` has an entry for each channel that reaches the matrix. If it is empty, each channel is
    /// one feed.
    pub fn new(source: S, gains: Vec<Gains>, rate: u32) -> Self {
        Self {
            matrix: (!gains.is_empty()).then(|| Matrix::new(gains, rate)),
            ..Self::unmixed(source)
        }
    }

    fn unmixed(source: S) -> Self {
        Self {
            level: 1.0,
            filters: None,
            matrix: None,
            piece: vec![vec![0.0; PIECE_FRAMES]; source.channel_count()],
            filtered: Vec::new(),
            source,
        }
    }

    /// Multiplies the source's samples by `level`.
    pub fn with_level(self, level: f32) -> Self {
        Self { level, ..self }
    }

    /// Replaces the source's channels by two new ones. `filters` has a pair for each channel, and
    /// `period` is the number of frames in most blocks.
    pub fn with_filters(self, filters: &Responses, period: usize) -> Result<Self> {
        Ok(Self {
            filters: Some(Box::new(FilterStage::new(filters, period)?)),
            filtered: vec![vec![0.0; PIECE_FRAMES]; FILTERED_CHANNELS],
            ..self
        })
    }

    /// From now on, a panned mono source moves to the gains that the `receiver` gets.
    pub fn follow(&mut self, receiver: GainReceiver, rate: u32) {
        if let Some(matrix) = &mut self.matrix {
            matrix.follow(receiver, rate);
        }
    }

    /// Puts a moving source at its newest direction at once. Call this only while it is not heard.
    pub fn skip_ramps(&mut self) {
        if let Some(matrix) = &mut self.matrix {
            matrix.skip_ramps();
        }
    }

    /// The number of feeds.
    pub fn count(&self) -> usize {
        match (&self.matrix, &self.filters) {
            (Some(matrix), _) => matrix.feed_count(),
            (None, Some(_)) => FILTERED_CHANNELS,
            (None, None) => self.source.channel_count(),
        }
    }

    /// Overwrites `feeds`, which are equally long, with the next frames.
    pub fn fill(&mut self, feeds: &mut [Vec<f32>]) {
        if self.matrix.is_none() && self.filters.is_none() {
            self.source.read(feeds);
            scale(feeds, self.level);
            return;
        }
        for feed in feeds.iter_mut() {
            feed.fill(0.0);
        }
        let frames = feeds[0].len();
        for start in (0..frames).step_by(PIECE_FRAMES) {
            for channel in self.piece.iter_mut().chain(&mut self.filtered) {
                channel.resize(PIECE_FRAMES.min(frames - start), 0.0);
            }
            self.mix_piece(feeds, start);
        }
    }

    /// Reads a piece, and puts it into the silent `feeds` from their frame `start` on.
    fn mix_piece(&mut self, feeds: &mut [Vec<f32>], start: usize) {
        self.source.read(&mut self.piece);
        scale(&mut self.piece, self.level);
        let channels = match &mut self.filters {
            Some(filters) => {
                filters.process(&self.piece, &mut self.filtered);
                &self.filtered
            }
            None => &self.piece,
        };
        match &mut self.matrix {
            Some(matrix) => matrix.add(channels, feeds, start),
            None => {
                for (feed, channel) in feeds.iter_mut().zip(channels) {
                    feed[start..][..channel.len()].copy_from_slice(channel);
                }
            }
        }
    }
}

fn scale(channels: &mut [Vec<f32>], level: f32) {
    if level == 1.0 {
        return;
    }
    for channel in channels {
        for sample in channel {
            *sample *= level;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::fft::Fft;

    #[test]
    fn a_loop_has_no_gap_and_a_single_pass_ends_in_silence() {
        for (looped, expected) in [(true, [3., 1., 2., 3., 1.]), (false, [3., 0., 0., 0., 0.])] {
            let sound = StoredSound::new(vec![vec![1.0, 2.0, 3.0]], looped);
            let mut feeds = Feeds::new(sound, Vec::new(), 48000);
            feeds.fill(&mut [vec![9.0; 2]]);
            let mut block = [vec![9.0; 5]];
            feeds.fill(&mut block);
            assert_eq!(block[0], expected);
        }
    }

    #[test]
    fn a_matrix_mixes_blocks_of_any_length_without_allocating() {
        let ramp: Vec<f32> = (0..700u16).map(f32::from).collect();
        let gains = Gains {
            low: vec![0.5],
            high: None,
        };
        let sound = StoredSound::new(vec![ramp.clone()], false);
        let mut feeds = Feeds::new(sound, vec![gains], 48000);
        let mut mixed = Vec::new();
        for frames in [3, 697] {
            let mut block = [vec![9.0; frames]];
            assert_no_alloc::assert_no_alloc(|| feeds.fill(&mut block));
            mixed.extend(block[0].iter().map(|sample| 2.0 * sample));
        }
        assert_eq!(mixed, ramp);
    }

    /// For a second-order Linkwitz-Riley crossover, |LP| = 1 / (1 + r²) and |HP| = r² / (1 + r²),
    /// in opposite phase. r is the frequency divided by the crossover frequency.
    #[test]
    fn dual_band_gains_meet_half_way_at_the_crossover() {
        let gains = Gains {
            low: vec![0.8, 0.5],
            high: Some(vec![0.2, 0.5]),
        };
        let mut block = vec![vec![0.0; 4800]; 2];
        let impulse = StoredSound::new(vec![vec![1.0]], false);
        Feeds::new(impulse, vec![gains], 48000).fill(&mut block);
        let mut fft = Fft::new(4800);
        for (bin, expected) in [(0, 0.8), (19, 0.68), (38, 0.5), (2400, 0.2)] {
            assert!((fft.forward(&block[0])[bin].norm() - expected).abs() < 1e-3);
            assert!((fft.forward(&block[1])[bin].norm() - 0.5).abs() < 1e-4);
        }
    }
}
