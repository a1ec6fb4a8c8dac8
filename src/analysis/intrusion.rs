//! Finds noises without a sharp edge, such as a thud, a voice or a lorry, in the responses.
//!
//! Late reverberation hardly depends on the loudspeaker or on the yaw. A stretch of one response
//! that is far louder than in the other responses and in the last good take is therefore foreign,
//! unless a second try records the very same waveform there.

use super::flight::audible;
use super::responses::Responses;
use crate::dsp::{energy, onset, samples};
use crate::stats::{self, median};

/// Responses are compared in this many blocks, each at least so many seconds long.
const BLOCKS: usize = 24;
const LEAST_BLOCK_SECONDS: f64 = 0.008;

/// The first reflections do depend on direction, and are left out.
const EARLY_SECONDS: f64 = 0.02;

/// A foreign block is 10 dB above its peers, and above −50 dB of its response's energy.
const EXCESS: f64 = 10.0;
const HARMFUL: f64 = 1e-5;

/// Two tries recorded the same waveform when they differ by less than −15 dB.
const SAME: f64 = 0.03;

/// Per loudspeaker: the energy of each block, summed over the microphones.
type Envelopes = Vec<Vec<f64>>;

#[derive(Default)]
pub struct Watch {
    last_good: Option<Envelopes>,
    last_suspect: Option<Responses>,
}

impl Watch {
    /// The first loudspeaker whose responses hold a foreign noise.
    pub fn find(&mut self, responses: &Responses, rate: u32) -> Option<usize> {
        let block = (responses[0][0].len() / BLOCKS).max(samples(LEAST_BLOCK_SECONDS, rate));
        let envelopes: Envelopes = responses.iter().map(|own| envelope(own, block)).collect();
        let totals: Vec<f64> = envelopes.iter().map(|blocks| blocks.iter().sum()).collect();

        let foreign = |speaker: usize| {
            let arrival = audible(&responses[speaker]).map(onset).min();
            let late = (arrival.unwrap_or(0) + samples(EARLY_SECONDS, rate)).div_ceil(block);
            (late..envelopes[speaker].len()).any(|n| {
                let energy = envelopes[speaker][n];
                energy > HARMFUL * totals[speaker]
                    && self
                        .usual(&envelopes, speaker, n)
                        .is_some_and(|usual| energy > EXCESS * usual)
                    && difference(
                        self.last_suspect.as_ref(),
                        responses,
                        speaker,
                        n * block,
                        block,
                    )
                    .is_none_or(|difference| difference > SAME * energy)
            })
        };
        let found = (0..responses.len()).find(|speaker| foreign(*speaker));

        match found {
            Some(_) => self.last_suspect = Some(responses.clone()),
            None => (self.last_good, self.last_suspect) = (Some(envelopes), None),
        }
        found
    }

    /// The energy to expect in block `n`, if there is anything to go by.
    fn usual(&self, envelopes: &Envelopes, speaker: usize, n: usize) -> Option<f64> {
        let around = |blocks: &Vec<f64>| {
            stats::max(blocks.iter().take(n + 2).skip(n.saturating_sub(1)).copied())
        };
        let others = envelopes
            .iter()
            .enumerate()
            .filter(|(other, _)| *other != speaker);
        let peers = (envelopes.len() > 1).then(|| median(others.map(|(_, blocks)| around(blocks))));
        let before = self.last_good.as_ref().map(|last| around(&last[speaker]));
        peers.into_iter().chain(before).reduce(f64::max)
    }
}

fn envelope(microphones: &[Vec<f32>], block: usize) -> Vec<f64> {
    let sum = |n: usize| {
        microphones
            .iter()
            .map(|own| energy(&own[n * block..][..block]))
            .sum()
    };
    (0..microphones[0].len() / block).map(sum).collect()
}

fn difference(
    earlier: Option<&Responses>,
    now: &Responses,
    speaker: usize,
    start: usize,
    length: usize,
) -> Option<f64> {
    let pairs = earlier?[speaker].iter().zip(&now[speaker]);
    let samples = pairs.flat_map(|(a, b)| a.iter().zip(b).skip(start).take(length));
    Some(samples.map(|(a, b)| f64::from(a - b).powi(2)).sum())
}
