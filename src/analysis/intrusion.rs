//! Finds noises that show no sharp edge, such as a thud, a voice or a lorry, after deconvolution.
//!
//! Late reverberation hardly depends on the loudspeaker or on the yaw, and neither does the gap
//! before a response, which holds its harmonics. A stretch that is far louder than in the other
//! responses and in the last good take is therefore foreign, unless a second try records the very
//! same waveform there. Deconvolution spreads a noise over as long as a sweep lasts, so one that
//! hides under a direct sound still shows in the gap before it.

use super::flight::audible;
use super::schedule::Schedule;
use crate::dsp::{Responses, energy, onset, samples};
use crate::stats::{self, median};

/// Responses are compared in this many blocks, each at least so many seconds long.
const BLOCKS: usize = 24;
const LEAST_BLOCK_SECONDS: f64 = 0.008;

/// The first reflections do depend on direction, and are left out.
const EARLY_SECONDS: f64 = 0.02;

/// A foreign block is so many times above the usual, and has this share of its response's energy.
/// Harmonics vary more than reverberation does, above all between loudspeakers.
const IN_TAIL: [f64; 2] = [10.0, 1e-5];
const IN_GAP: [f64; 2] = [20.0, 3e-5];
const IN_FIRST_GAP: [f64; 2] = [20.0, 1e-3];

/// Two tries recorded the same waveform when they differ by less than −15 dB.
const SAME: f64 = 0.03;

/// Per loudspeaker: the energy of each block, summed over the microphones.
type Envelopes = Vec<Vec<f64>>;

pub struct Watch {
    rate: u32,
    block: usize,
    gap_blocks: usize,
    last_good: Option<Envelopes>,
    last_suspect: Option<Responses>,
}

impl Watch {
    pub fn new(schedule: &Schedule) -> Self {
        let block = (schedule.response / BLOCKS).max(samples(LEAST_BLOCK_SECONDS, schedule.rate));
        Self {
            rate: schedule.rate,
            block,
            gap_blocks: (schedule.spacing - schedule.response).min(schedule.lead_in) / block,
            last_good: None,
            last_suspect: None,
        }
    }

    /// The samples before each response that it needs to see.
    pub fn prelude(&self) -> usize {
        self.gap_blocks * self.block
    }

    /// The first loudspeaker with a foreign noise. Each response has its prelude in front.
    pub fn find(&mut self, responses: &Responses) -> Option<usize> {
        let envelopes: Envelopes = responses
            .by_speaker()
            .map(|microphones| envelope(&microphones, self.block))
            .collect();
        let found = (0..responses.speakers())
            .find(|speaker| self.is_foreign(responses, &envelopes, *speaker));
        match found {
            Some(_) => self.last_suspect = Some(responses.clone()),
            None => (self.last_good, self.last_suspect) = (Some(envelopes), None),
        }
        found
    }

    fn is_foreign(&self, responses: &Responses, envelopes: &Envelopes, speaker: usize) -> bool {
        let (blocks, block) = (&envelopes[speaker], self.block);
        let total: f64 = blocks[self.gap_blocks..].iter().sum();
        let own: Vec<&[f32]> = responses
            .of_speaker(speaker)
            .into_iter()
            .map(|all| &all[self.prelude()..])
            .collect();
        let arrival = audible(&own).map(onset).min().unwrap_or(0);
        let late = self.gap_blocks + (arrival + samples(EARLY_SECONDS, self.rate)).div_ceil(block);

        let in_gap = if self.last_good.is_some() {
            IN_GAP
        } else {
            IN_FIRST_GAP
        };
        // The last block of the gap has the direct sound's own ringing.
        let gap = (0..self.gap_blocks.saturating_sub(1)).map(|n| (n, in_gap));
        gap.chain((late..blocks.len()).map(|n| (n, IN_TAIL)))
            .any(|(n, [excess, share])| {
                blocks[n] > share * total
                    && self
                        .usual(envelopes, speaker, n)
                        .is_some_and(|usual| blocks[n] > excess * usual)
                    && self
                        .change(responses, speaker, n)
                        .is_none_or(|change| change > SAME * blocks[n])
            })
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

    /// The energy by which block `n` differs from that of the last take that was suspect.
    fn change(&self, now: &Responses, speaker: usize, n: usize) -> Option<f64> {
        let pairs = self
            .last_suspect
            .as_ref()?
            .of_speaker(speaker)
            .into_iter()
            .zip(now.of_speaker(speaker));
        let samples =
            pairs.flat_map(|(a, b)| a.iter().zip(b).skip(n * self.block).take(self.block));
        Some(samples.map(|(a, b)| f64::from(a - b).powi(2)).sum())
    }
}

fn envelope(microphones: &[&[f32]], block: usize) -> Vec<f64> {
    let sum = |n: usize| {
        microphones
            .iter()
            .map(|own| energy(&own[n * block..][..block]))
            .sum()
    };
    (0..microphones[0].len() / block).map(sum).collect()
}
