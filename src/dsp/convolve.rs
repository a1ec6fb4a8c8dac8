//! Convolution by FFT: of two whole signals, and of a stream in blocks.

use std::collections::VecDeque;

use realfft::num_complex::Complex32;

use super::fft::Fft;

/// The full linear convolution.
pub fn convolve(a: &[f32], b: &[f32]) -> Vec<f32> {
    let length = (a.len() + b.len())
        .saturating_sub(1)
        .max(a.len())
        .max(b.len());
    let mut fft = Fft::holding(length);
    let scale = 1.0 / fft.size() as f32;
    let first = fft.forward(a).to_vec();
    for (bin, first) in fft.forward(b).iter_mut().zip(first) {
        *bin *= first * scale;
    }
    fft.backward()[..length].to_vec()
}

/// A response that has been cut into blocks and transformed, for a [`Matrix`].
pub struct Partitioned(Vec<Vec<Complex32>>);

/// Uniformly partitioned overlap-save convolution from several inputs to several outputs.
/// It allocates, so it is not for an audio thread.
pub struct Matrix {
    fft: Fft,
    /// For each input, its last two blocks.
    recent: Vec<Vec<f32>>,
    /// For each input, the spectra of its past with the newest first. Silence is `None`, and takes
    /// no work.
    past: Vec<VecDeque<Option<Vec<Complex32>>>>,
    partitions: usize,
}

impl Matrix {
    pub fn new(inputs: usize, block: usize, longest_response: usize) -> Self {
        Self {
            fft: Fft::new(2 * block),
            recent: vec![vec![0.0; 2 * block]; inputs],
            past: vec![VecDeque::new(); inputs],
            partitions: longest_response.div_ceil(block),
        }
    }

    /// Prepares a response for [`Self::pull`].
    pub fn partition(&mut self, response: &[f32]) -> Partitioned {
        let size = self.fft.size();
        let transform = |part: &[f32]| {
            self.fft
                .forward(part)
                .iter()
                .map(|x| x / size as f32)
                .collect()
        };
        Partitioned(response.chunks(size / 2).map(transform).collect())
    }

    /// Feeds the next block of one input. Every input must be fed once per block.
    pub fn push(&mut self, input: usize, block: &[f32]) {
        let recent = &mut self.recent[input];
        recent.copy_within(block.len().., 0);
        recent[block.len()..].copy_from_slice(block);

        let sounds = recent.iter().any(|x| *x != 0.0);
        self.past[input].push_front(sounds.then(|| self.fft.forward(recent).to_vec()));
        self.past[input].truncate(self.partitions);
    }

    /// The current block of one output, given the response from each input to it.
    pub fn pull(&mut self, responses: &[Partitioned]) -> &[f32] {
        self.fft.spectrum.fill(Complex32::ZERO);
        for (past, response) in self.past.iter().zip(responses) {
            for (x, h) in past.iter().zip(&response.0) {
                let Some(x) = x else { continue };
                for ((sum, x), h) in self.fft.spectrum.iter_mut().zip(x).zip(h) {
                    *sum += x * h;
                }
            }
        }
        let block = self.fft.size() / 2;
        &self.fft.backward()[block..]
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::proptest_config())]

        #[test]
        fn both_equal_the_convolution_sum(x in vec(-1f32..1.0, 64), h in vec(-1f32..1.0, 1..50)) {
            let mut matrix = Matrix::new(1, 16, h.len());
            let responses = [matrix.partition(&h)];
            let mut streamed = Vec::new();
            for block in x.chunks(16) {
                matrix.push(0, block);
                streamed.extend_from_slice(matrix.pull(&responses));
            }
            let whole = convolve(&x, &h);

            prop_assert_eq!(whole.len(), 63 + h.len());
            for n in 0..64 {
                let sum: f32 = h.iter().zip(x[..=n].iter().rev()).map(|(h, x)| h * x).sum();
                prop_assert!((streamed[n] - sum).abs() < 1e-4 && (whole[n] - sum).abs() < 1e-4);
            }
        }
    }
}
