//! The start of the playback chain: a source of sound, and the matrix that turns its channels into
//! one feed for each loudspeaker.

mod matrix;
mod source;

pub use source::{SoundSource, StoredSound};

use self::matrix::Matrix;
use super::panning::Gains;

/// A source is read and mixed in pieces of this many frames, so that a small buffer serves blocks
/// of any length.
const PIECE_FRAMES: usize = 256;

/// A source together with its matrix.
#[derive(Default)]
pub struct Feeds<S = StoredSound> {
    pub source: S,
    /// Without a matrix, each channel of the source is one feed.
    matrix: Option<Matrix>,
    /// The piece of the source that the matrix is mixing, by channel.
    piece: Vec<Vec<f32>>,
}

impl<S: SoundSource> Feeds<S> {
    /// `gains` has an entry for each channel of the source. If it is empty, each channel is one feed.
    pub fn new(source: S, gains: Vec<Gains>, rate: u32) -> Self {
        Self {
            matrix: (!gains.is_empty()).then(|| Matrix::new(gains, rate)),
            piece: vec![vec![0.0; PIECE_FRAMES]; source.channel_count()],
            source,
        }
    }

    /// The number of feeds.
    pub fn count(&self) -> usize {
        match &self.matrix {
            Some(matrix) => matrix.feed_count(),
            None => self.source.channel_count(),
        }
    }

    /// Overwrites `feeds`, which are equally long, with the next frames.
    pub fn fill(&mut self, feeds: &mut [Vec<f32>]) {
        let Some(matrix) = &mut self.matrix else {
            self.source.read(feeds);
            return;
        };
        for feed in feeds.iter_mut() {
            feed.fill(0.0);
        }
        let frames = feeds[0].len();
        for start in (0..frames).step_by(PIECE_FRAMES) {
            for channel in &mut self.piece {
                channel.resize(PIECE_FRAMES.min(frames - start), 0.0);
            }
            self.source.read(&mut self.piece);
            matrix.add(&self.piece, feeds, start);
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
