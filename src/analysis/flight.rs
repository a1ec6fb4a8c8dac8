//! Estimates time zero for a rig without a loopback, from the loudspeakers' stated distances.
//!
//! The estimate is only as good as those distances, and it removes a delay inside the loudspeakers
//! along with that of the converters, unless the rig file states that delay. Subwoofers are left
//! out, since a crossover makes them late. The dataset says that its time zero is unverified.

use super::responses::Extractor;
use super::schedule::Schedule;
use crate::dsp::{energy, onset, peak, samples};
use crate::stats::{self, upper_median};

/// The coarse search looks at energies in blocks of this many seconds.
const BLOCK_SECONDS: f64 = 0.005;

/// The direct sound lies at most this long before the loudest block.
const SEARCH_SECONDS: f64 = 0.02;

/// A response with less than this share of the loudest one's energy counts as absent.
const FAINTEST: f64 = 1e-3;

/// Scores that differ by less than this, which is about 1 dB per loudspeaker, count as equal.
const SAME_SCORE: f64 = 0.25;

/// The direct sound reaches at least this share of the peak.
const DIRECT_SHARE: f32 = 0.3;

/// Sound crosses a head within this time.
const ACROSS_HEAD_SECONDS: f64 = 0.001;

/// Those of a loudspeaker's responses that are within 30 dB of the loudest. The onset of a dead
/// microphone's response could be anywhere.
fn audible<'a>(responses: &[&'a [f32]]) -> Vec<&'a [f32]> {
    let loudest = stats::max(responses.iter().copied().map(energy));
    responses
        .iter()
        .copied()
        .filter(|response| energy(response) >= FAINTEST * loudest)
        .collect()
}

/// The sample at which a loudspeaker's sound reaches the first working microphone.
pub fn earliest_onset(responses: &[&[f32]]) -> usize {
    audible(responses).into_iter().map(onset).min().unwrap_or(0)
}

/// The latency in samples that puts the direct sounds at their `flights`, which are in samples.
pub fn latency(extractor: &mut Extractor, microphones: &[Vec<f32>], flights: &[f64]) -> f64 {
    let deconvolved = microphones
        .iter()
        .map(|recording| extractor.deconvolver.response(recording).to_vec())
        .collect();
    let search = LatencySearch {
        schedule: &extractor.schedule,
        speakers: extractor.schedule.reference_speakers(),
        flights,
        deconvolved,
        length: microphones[0].len(),
    };
    let coarse = search.coarse_latency();
    let speakers = search.speakers.iter();
    upper_median(speakers.map(|speaker| search.fine_latency(*speaker, coarse)))
}

struct LatencySearch<'a> {
    schedule: &'a Schedule,
    /// The loudspeakers whose arrivals count.
    speakers: Vec<usize>,
    flights: &'a [f64],
    /// Each microphone's deconvolved recording.
    deconvolved: Vec<Vec<f32>>,
    /// The length of the recordings.
    length: usize,
}

impl LatencySearch<'_> {
    /// The sample at which a loudspeaker's direct sound would arrive without any latency.
    fn due(&self, speaker: usize) -> usize {
        self.schedule.start(speaker) + self.flights[speaker] as usize
    }

    /// Up to `count` samples from each microphone, from sample `start` on.
    fn excerpts(&self, start: usize, count: usize) -> impl Iterator<Item = &[f32]> {
        let part = start.min(self.length)..(start + count).min(self.length);
        self.deconvolved
            .iter()
            .map(move |signal| &signal[part.clone()])
    }

    /// The latency, to half a block, at which the most energy arrives when it is due.
    fn coarse_latency(&self) -> usize {
        let block = samples(BLOCK_SECONDS, self.schedule.rate);
        let blocks = self
            .deconvolved
            .iter()
            .flat_map(|signal| signal.chunks(block));
        let floor = FAINTEST * stats::max(blocks.map(energy)) + f64::MIN_POSITIVE;
        // Only at the true latency does every loudspeaker find a response, hence a sum of logarithms.
        let score = |latency: usize| {
            stats::mean(self.speakers.iter().map(|&speaker| {
                let excerpts = self.excerpts(self.due(speaker) + latency, block);
                (excerpts.map(energy).sum::<f64>() + floor).ln()
            }))
        };
        let step = block / 2;
        let longest = self.length - self.schedule.end();
        let scores: Vec<f64> = (0..=longest).step_by(step).map(score).collect();

        // The shortest of the best latencies wins. If the first loudspeaker is silent, a latency
        // that is one sweep longer scores as well.
        let best = stats::max(scores.iter().copied());
        let first_good = scores.iter().position(|score| *score > best - SAME_SCORE);
        step * first_good.unwrap_or(0)
    }

    /// The latency, to a whole sample, that one loudspeaker's direct sound shows.
    fn fine_latency(&self, speaker: usize, coarse_latency: usize) -> f64 {
        let reach = samples(SEARCH_SECONDS, self.schedule.rate);
        let start = self.due(speaker) + coarse_latency - reach;
        let excerpts: Vec<&[f32]> = self.excerpts(start, 2 * reach).collect();
        let arrival = start as f64 + arrival_at_centre(&excerpts, self.schedule.rate);
        (arrival - self.schedule.start(speaker) as f64 - self.flights[speaker]).round()
    }
}

/// The sample at which the direct sound passes the centre of the head, which is midway between the
/// onsets at the earliest and the latest microphone.
fn arrival_at_centre(excerpts: &[&[f32]], rate: u32) -> f64 {
    let threshold = DIRECT_SHARE * excerpts.iter().copied().map(peak).fold(0.0, f32::max);
    let first_loud = excerpts
        .iter()
        .filter_map(|excerpt| excerpt.iter().position(|x| x.abs() >= threshold))
        .min()
        .unwrap_or(0);
    let reach = samples(ACROSS_HEAD_SECONDS, rate);
    let start = first_loud.saturating_sub(reach);
    let mut onsets = Vec::new();
    for excerpt in audible(excerpts) {
        let end = excerpt.len().min(first_loud + reach);
        onsets.push((start + onset(&excerpt[start..end])) as f64);
    }
    (stats::min(onsets.iter().copied()) + stats::max(onsets)) / 2.0
}
