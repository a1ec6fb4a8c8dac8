//! Finds noises that show no sharp edge, such as a thud, a voice or a lorry, after deconvolution.
//!
//! Late reverberation hardly depends on the loudspeaker or on the yaw, and neither does the gap
//! before a response, which holds its harmonics. A stretch that is far louder than in the other
//! responses and in the last good take is therefore foreign, unless a second try records the very
//! same waveform there. Deconvolution spreads a noise over as long as a sweep lasts, so one that
//! hides under a direct sound still shows in the gap before it.

use super::flight::earliest_onset;
use super::schedule::Schedule;
use crate::dsp::{Responses, energy, samples};
use crate::stats::{self, upper_median};

/// Responses are compared in this number of blocks, or in fewer if the blocks would be too short.
const BLOCKS: usize = 24;
const LEAST_BLOCK_SECONDS: f64 = 0.008;

/// The reflections this soon after the direct sound do depend on direction, and are left out.
const EARLY_SECONDS: f64 = 0.02;

/// How loud a block must be to count as foreign. It must exceed both limits.
#[derive(Clone, Copy)]
struct Threshold {
    /// The block's energy as a multiple of the usual energy at that time.
    times_usual: f64,
    /// The block's energy as a share of its response's energy.
    share: f64,
}

const IN_TAIL: Threshold = Threshold {
    times_usual: 10.0,
    share: 1e-5,
};

/// The harmonics in the gap vary more than reverberation does.
const IN_GAP: Threshold = Threshold {
    times_usual: 20.0,
    share: 3e-5,
};

/// Before the first good take, only other loudspeakers can be compared, whose harmonics differ most.
const IN_FIRST_GAP: Threshold = Threshold {
    times_usual: 20.0,
    share: 1e-3,
};

/// Two tries recorded the same waveform when they differ by less than −15 dB.
const SAME_WAVEFORM: f64 = 0.03;

/// For each loudspeaker, the energy of each block, summed over the microphones.
type Envelopes = Vec<Vec<f64>>;

/// Looks at the takes of a run in turn, and remembers what it needs of the earlier ones.
pub struct IntrusionDetector {
    rate: u32,
    /// The length of a block in samples.
    block: usize,
    /// The number of blocks that are looked at before each response.
    gap_blocks: usize,
    last_good: Option<Envelopes>,
    last_suspect: Option<Responses>,
}

impl IntrusionDetector {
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

    /// The number of samples before each response that [`Self::find`] needs to see.
    pub fn prelude(&self) -> usize {
        self.gap_blocks * self.block
    }

    /// The first loudspeaker whose responses hold a foreign noise. Each response must begin with
    /// its [`Self::prelude`].
    pub fn find(&mut self, responses: &Responses) -> Option<usize> {
        let envelopes: Envelopes = responses
            .by_speaker()
            .map(|microphones| envelope(&microphones, self.block))
            .collect();
        let found = (0..responses.speakers())
            .find(|speaker| self.has_foreign_block(responses, &envelopes, *speaker));
        if found.is_some() {
            self.last_suspect = Some(responses.clone());
        } else {
            self.last_good = Some(envelopes);
            self.last_suspect = None;
        }
        found
    }

    fn has_foreign_block(
        &self,
        responses: &Responses,
        envelopes: &Envelopes,
        speaker: usize,
    ) -> bool {
        let energies = &envelopes[speaker];
        let response_energy: f64 = energies[self.gap_blocks..].iter().sum();
        let is_foreign = |n: usize, threshold: Threshold| {
            energies[n] > threshold.share * response_energy
                && self
                    .usual_energy(envelopes, speaker, n)
                    .is_some_and(|usual| energies[n] > threshold.times_usual * usual)
                && self
                    .change_since_suspect(responses, speaker, n)
                    .is_none_or(|change| change > SAME_WAVEFORM * energies[n])
        };

        let in_gap = if self.last_good.is_some() {
            IN_GAP
        } else {
            IN_FIRST_GAP
        };
        // The last block of the gap is left out, since the direct sound rings into it.
        let mut gap = 0..self.gap_blocks.saturating_sub(1);
        let mut tail = self.first_tail_block(responses, speaker)..energies.len();
        gap.any(|n| is_foreign(n, in_gap)) || tail.any(|n| is_foreign(n, IN_TAIL))
    }

    /// The first block after a loudspeaker's direct sound and early reflections.
    fn first_tail_block(&self, responses: &Responses, speaker: usize) -> usize {
        let without_prelude: Vec<&[f32]> = responses
            .of_speaker(speaker)
            .into_iter()
            .map(|response| &response[self.prelude()..])
            .collect();
        let early_end = earliest_onset(&without_prelude) + samples(EARLY_SECONDS, self.rate);
        self.gap_blocks + early_end.div_ceil(self.block)
    }

    /// The energy to expect in block `n`: that of the other loudspeakers or that of the last good
    /// take, whichever is higher. Returns `None` if there is neither.
    fn usual_energy(&self, envelopes: &Envelopes, speaker: usize, n: usize) -> Option<f64> {
        let loudest_nearby = |energies: &[f64]| {
            stats::max(
                energies
                    .iter()
                    .take(n + 2)
                    .skip(n.saturating_sub(1))
                    .copied(),
            )
        };
        let others = (0..envelopes.len())
            .filter(|other| *other != speaker)
            .map(|other| loudest_nearby(&envelopes[other]));
        let of_others = (envelopes.len() > 1).then(|| upper_median(others));
        let of_last_good = self
            .last_good
            .as_ref()
            .map(|last| loudest_nearby(&last[speaker]));
        of_others.into_iter().chain(of_last_good).reduce(f64::max)
    }

    /// The energy by which block `n` differs from that of the last take, if that take was suspect.
    fn change_since_suspect(&self, responses: &Responses, speaker: usize, n: usize) -> Option<f64> {
        let suspect = self.last_suspect.as_ref()?.of_speaker(speaker);
        let mut change = 0.0;
        for (before, now) in suspect.into_iter().zip(responses.of_speaker(speaker)) {
            for (a, b) in before.iter().zip(now).skip(n * self.block).take(self.block) {
                change += f64::from(a - b).powi(2);
            }
        }
        Some(change)
    }
}

/// The energy of each block, summed over the microphones.
fn envelope(microphones: &[&[f32]], block: usize) -> Vec<f64> {
    let sum = |n: usize| {
        microphones
            .iter()
            .map(|response| energy(&response[n * block..][..block]))
            .sum()
    };
    (0..microphones[0].len() / block).map(sum).collect()
}
