//! Finds noises that show no sharp edge, such as a thud, a voice or a lorry, after deconvolution.
//!
//! Late reverberation hardly depends on the loudspeaker or on the yaw, and neither does the gap
//! before a response, which holds its harmonics. A stretch that is far louder than in the other
//! responses and in the last good take is therefore foreign, unless a second try records the very
//! same waveform there. Deconvolution spreads a noise over as long as a sweep lasts, so one that
//! hides under a direct sound still shows in the gap before it.
//!
//! A subwoofer is compared with what the other loudspeakers play in its band, brought to its level.

use super::flight::earliest_onset;
use super::schedule::Schedule;
use crate::dsp::band_limit::BandLimiter;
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

impl Threshold {
    fn for_narrow_band(self) -> Self {
        Self {
            share: NARROW_SHARE_FACTOR * self.share,
            ..self
        }
    }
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

/// Before the first good take, a subwoofer's gap may hold as much as 20 % of distortion.
const IN_FIRST_NARROW_GAP: Threshold = Threshold {
    times_usual: 20.0,
    share: 4e-2,
};

/// In a narrow band the noise is stronger and less steady, so its shares are this many times larger.
const NARROW_SHARE_FACTOR: f64 = 10.0;

/// Room modes ring for longer or shorter, depending on where a loudspeaker stands. So a narrow
/// loudspeaker may have this many times the energy of the others, beyond the usual margin.
const MODE_FACTOR: f64 = 4.0;

/// A crossover delays and spreads a subwoofer's sound by up to this time.
const CROSSOVER_SECONDS: f64 = 0.04;

/// Two tries recorded the same waveform when they differ by less than −15 dB.
const SAME_WAVEFORM: f64 = 0.03;

/// For each loudspeaker, the energy of each block, summed over the microphones.
type Envelopes = Vec<Vec<f64>>;

/// The envelope of another loudspeaker, whose sound may come some blocks earlier or later.
struct Peer {
    energies: Vec<f64>,
    blocks_earlier: usize,
    blocks_later: usize,
}

/// Looks at the takes of a run in turn, and remembers what it needs of the earlier ones.
pub struct IntrusionDetector {
    schedule: Schedule,
    /// For each narrow loudspeaker, a filter for its band.
    band_filters: Vec<Option<BandLimiter>>,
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
        let band_filter = |speaker: usize| {
            let band = schedule.profiles[speaker].band;
            let length = schedule.lead_in + schedule.response;
            schedule
                .is_narrow(speaker)
                .then(|| BandLimiter::new(band, length, schedule.rate))
        };
        Self {
            schedule: schedule.clone(),
            band_filters: (0..schedule.speakers).map(band_filter).collect(),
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
        let found = (0..responses.speakers()).find(|speaker| {
            let peers = self.peers(responses, &envelopes, *speaker);
            self.has_foreign_block(responses, &envelopes[*speaker], &peers, *speaker)
        });
        if found.is_some() {
            self.last_suspect = Some(responses.clone());
        } else {
            self.last_good = Some(envelopes);
            self.last_suspect = None;
        }
        found
    }

    /// The other loudspeakers with which one loudspeaker is compared.
    fn peers(&mut self, responses: &Responses, envelopes: &Envelopes, speaker: usize) -> Vec<Peer> {
        let schedule = &self.schedule;
        let in_blocks = |seconds: f64| samples(seconds, schedule.rate).div_ceil(self.block);
        let own_energy: f64 = envelopes[speaker].iter().sum();

        let mut peers = Vec::new();
        for other in
            (0..schedule.speakers).filter(|other| *other != speaker && !schedule.is_narrow(*other))
        {
            let mut energies = envelopes[other].clone();
            let mut lag =
                schedule.profiles[speaker].delay_seconds - schedule.profiles[other].delay_seconds;
            if let Some(filter) = &mut self.band_filters[speaker] {
                energies =
                    band_envelope(&responses.of_speaker(other), filter, self.block, own_energy);
                lag += CROSSOVER_SECONDS;
            }
            peers.push(Peer {
                energies,
                blocks_earlier: in_blocks(lag.max(0.0)),
                blocks_later: in_blocks((-lag).max(0.0)),
            });
        }
        peers
    }

    fn has_foreign_block(
        &self,
        responses: &Responses,
        energies: &[f64],
        peers: &[Peer],
        speaker: usize,
    ) -> bool {
        let is_narrow = self.schedule.is_narrow(speaker);
        let response_energy: f64 = energies[self.gap_blocks..].iter().sum();
        let is_foreign = |n: usize, threshold: Threshold| {
            energies[n] > threshold.share * response_energy
                && self
                    .usual_energy(peers, speaker, n)
                    .is_some_and(|usual| energies[n] > threshold.times_usual * usual)
                && self
                    .change_since_suspect(responses, speaker, n)
                    .is_none_or(|change| change > SAME_WAVEFORM * energies[n])
        };

        let (in_gap, in_tail) = match (self.last_good.is_some(), is_narrow) {
            (true, false) => (IN_GAP, IN_TAIL),
            (false, false) => (IN_FIRST_GAP, IN_TAIL),
            (true, true) => (IN_GAP.for_narrow_band(), IN_TAIL.for_narrow_band()),
            (false, true) => (IN_FIRST_NARROW_GAP, IN_TAIL.for_narrow_band()),
        };
        // The last block of the gap is left out, since the direct sound rings into it.
        let mut gap = 0..self.gap_blocks.saturating_sub(1);
        let mut tail = self.first_tail_block(responses, speaker)..energies.len();
        gap.any(|n| is_foreign(n, in_gap)) || tail.any(|n| is_foreign(n, in_tail))
    }

    /// The first block after a loudspeaker's direct sound and early reflections.
    fn first_tail_block(&self, responses: &Responses, speaker: usize) -> usize {
        let without_prelude: Vec<&[f32]> = responses
            .of_speaker(speaker)
            .into_iter()
            .map(|response| &response[self.prelude()..])
            .collect();
        let early_end =
            earliest_onset(&without_prelude) + samples(EARLY_SECONDS, self.schedule.rate);
        self.gap_blocks + early_end.div_ceil(self.block)
    }

    /// The energy to expect in block `n`: that of the other loudspeakers or that of the last good
    /// take, whichever is higher. Returns `None` if there is neither.
    fn usual_energy(&self, peers: &[Peer], speaker: usize, n: usize) -> Option<f64> {
        let others = peers.iter().map(|peer| {
            let first = n.saturating_sub(peer.blocks_earlier);
            loudest_around(&peer.energies, first, n + peer.blocks_later)
        });
        let of_others = (!peers.is_empty()).then(|| upper_median(others));
        let of_last_good = self
            .last_good
            .as_ref()
            .map(|last| loudest_around(&last[speaker], n, n));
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

/// The highest energy from the block before `first` to the block after `last`.
fn loudest_around(energies: &[f64], first: usize, last: usize) -> f64 {
    let nearby = energies.iter().take(last + 2).skip(first.saturating_sub(1));
    stats::max(nearby.copied())
}

/// What a narrow loudspeaker with `own_energy` may have in each block, judging by the responses of
/// another loudspeaker within the band of `filter`.
fn band_envelope(
    microphones: &[&[f32]],
    filter: &mut BandLimiter,
    block: usize,
    own_energy: f64,
) -> Vec<f64> {
    let filtered: Vec<Vec<f32>> = microphones
        .iter()
        .map(|response| filter.filter(response))
        .collect();
    let filtered: Vec<&[f32]> = filtered.iter().map(Vec::as_slice).collect();
    let energies = envelope(&filtered, block);
    // Both hold the same noise, so the other loudspeaker is never turned down.
    let scale = MODE_FACTOR * (own_energy / energies.iter().sum::<f64>()).max(1.0);
    energies.iter().map(|energy| scale * energy).collect()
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
