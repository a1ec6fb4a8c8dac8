//! Splits a response into octaves, and keeps what the figures need of each band.

use std::array::from_fn;
use std::iter::repeat;
use std::ops::Range;

use crate::dsp::energy;
use crate::dsp::octaves::{BANDS, Lanes, Octaves};

/// One response in one band.
pub struct Band {
    /// The index of the octave, or `None` for the unfiltered response.
    pub octave: Option<usize>,
    /// The energy of each block, up to the response's end.
    pub block_energies: Vec<f64>,
    /// The samples of the early part.
    pub early: Vec<f32>,
    /// The whole energy, including what the filter gives after the response's end.
    pub energy: f64,
}

/// One response, broadband and in each octave.
pub struct SplitResponse {
    /// The sample of the response at which the blocks and the early part begin.
    pub start: usize,
    /// First the broadband response, and then each octave.
    pub bands: Vec<Band>,
}

/// The energy of one band's early part, divided by where it comes from.
#[derive(Clone, Copy, Default)]
pub struct EarlyEnergy {
    pub direct: f64,
    pub reflected: f64,
}

impl SplitResponse {
    /// Filters `response` from the start of `early` on, and sums its energy in blocks of `block`
    /// samples.
    pub fn new(response: &[f32], early: Range<usize>, block: usize, bank: &Octaves) -> Self {
        let signal = response.get(early.start..).unwrap_or_default();
        let length = signal.len().max(early.len()).next_multiple_of(block);

        let mut block_sums: Vec<Lanes> = Vec::with_capacity(length / block);
        let mut early_outputs: Vec<[f32; BANDS]> = Vec::with_capacity(early.len());
        let mut sum = [0.0; BANDS];
        let mut filled = 0;
        bank.filter(
            padded(signal, length),
            #[inline(always)]
            |y| {
                sum = from_fn(|n| sum[n] + y[n] * y[n]);
                filled += 1;
                if filled == block {
                    block_sums.push(std::mem::take(&mut sum));
                    filled = 0;
                }
                if early_outputs.len() < early.len() {
                    early_outputs.push(y.map(|output| output as f32));
                }
            },
        );

        let mut bands = vec![Band {
            octave: None,
            block_energies: signal.chunks_exact(block).map(energy).collect(),
            early: padded(signal, early.len()).collect(),
            energy: energy(response),
        }];
        for octave in 0..bank.count {
            let energies = block_sums.iter().map(|sums| sums[octave]);
            bands.push(Band {
                octave: Some(octave),
                block_energies: energies.clone().take(signal.len() / block).collect(),
                early: early_outputs
                    .iter()
                    .map(|outputs| outputs[octave])
                    .collect(),
                energy: energies.sum(),
            });
        }
        Self {
            start: early.start,
            bands,
        }
    }

    pub fn broadband(&self) -> &Band {
        &self.bands[0]
    }

    /// Divides the early energy of each band, given the `direct` sound from sample `self.start` on.
    /// The filters are linear, so whatever the direct sound does not give comes from the room.
    pub fn early_energies(&self, direct: &[f32], bank: &Octaves) -> [EarlyEnergy; BANDS + 1] {
        let early = &self.broadband().early;
        let mut energies = [EarlyEnergy::default(); BANDS + 1];
        energies[0] = EarlyEnergy {
            direct: energy(direct),
            reflected: energy(&early[direct.len()..]),
        };
        let mut sample = 0;
        bank.filter(
            padded(direct, early.len()),
            #[inline(always)]
            |outputs| {
                let octaves = energies[1..].iter_mut().zip(&self.bands[1..]);
                for ((sums, band), direct) in octaves.zip(outputs) {
                    sums.direct += direct.powi(2);
                    sums.reflected += (f64::from(band.early[sample]) - direct).powi(2);
                }
                sample += 1;
            },
        );
        energies
    }
}

/// The first `length` samples of `signal`, with zeros after its end.
fn padded(signal: &[f32], length: usize) -> impl Iterator<Item = f32> {
    signal.iter().copied().chain(repeat(0.0)).take(length)
}
