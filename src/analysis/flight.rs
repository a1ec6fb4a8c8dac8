//! Time zero for a rig without a loopback, from the loudspeakers' stated distances.
//!
//! This is only as good as those distances, and a loudspeaker's own delay is removed with the
//! converters'. The dataset says that its time zero is unverified.

use super::responses::Extractor;
use crate::dsp::{energy, onset, peak, samples};
use crate::stats::{self, median};

/// The coarse search looks at energies in blocks of this many seconds.
const BLOCK_SECONDS: f64 = 0.005;

/// The direct sound lies at most this long before the loudest block.
const SEARCH_SECONDS: f64 = 0.02;

/// A response with less than this share of the loudest one's energy counts as none.
const FAINTEST: f64 = 1e-3;

/// Scores that differ by less than this, which is about 1 dB per loudspeaker, are equal.
const AS_GOOD: f64 = 0.25;

/// The direct sound reaches this share of the peak, and crosses a head within so many seconds.
const DIRECT_SHARE: f32 = 0.3;
const ACROSS_SECONDS: f64 = 0.001;

/// Those of a loudspeaker's responses that are within 30 dB of the loudest. The onset of a dead
/// microphone's response would be anywhere.
pub fn audible<T: AsRef<[f32]>>(responses: &[T]) -> impl Iterator<Item = &[f32]> {
    let loudest = stats::max(responses.iter().map(|response| energy(response.as_ref())));
    responses
        .iter()
        .map(T::as_ref)
        .filter(move |response| energy(response) >= FAINTEST * loudest)
}

/// The latency in samples that puts the direct sounds at their `flights`, which are in samples.
pub fn latency(extractor: &mut Extractor, microphones: &[Vec<f32>], flights: &[f64]) -> f64 {
    let schedule = extractor.schedule.clone();
    let deconvolved: Vec<Vec<f32>> = microphones
        .iter()
        .map(|recording| extractor.deconvolver.response(recording).to_vec())
        .collect();
    let length = microphones[0].len();
    let due = |speaker: usize| schedule.start(speaker) + flights[speaker] as usize;
    let part = |from: usize, count: usize| from.min(length)..(from + count).min(length);

    // Only at the true latency does every loudspeaker find a response, hence a sum of logarithms.
    let block = samples(BLOCK_SECONDS, schedule.rate);
    let floor = FAINTEST
        * stats::max(
            deconvolved
                .iter()
                .flat_map(|all| all.chunks(block))
                .map(energy),
        )
        + f64::MIN_POSITIVE;
    let score = |latency: usize| {
        stats::mean((0..schedule.speakers).map(|speaker| {
            let heard = deconvolved
                .iter()
                .map(|all| energy(&all[part(due(speaker) + latency, block)]));
            (heard.sum::<f64>() + floor).ln()
        }))
    };
    // If the first loudspeaker is silent, a latency that is one sweep longer scores as well.
    let scores: Vec<f64> = (0..=length - schedule.end())
        .step_by(block / 2)
        .map(score)
        .collect();
    let best = stats::max(scores.iter().copied());
    let coarse = block / 2
        * scores
            .iter()
            .position(|score| *score > best - AS_GOOD)
            .unwrap_or(0);

    // Midway between the earliest and the latest microphone lies the centre of the head.
    let search = samples(SEARCH_SECONDS, schedule.rate);
    median((0..schedule.speakers).map(|speaker| {
        let from = due(speaker) + coarse - search;
        let parts: Vec<&[f32]> = deconvolved
            .iter()
            .map(|all| &all[part(from, 2 * search)])
            .collect();
        let arrival = from as f64 + centre(&parts, schedule.rate);
        (arrival - schedule.start(speaker) as f64 - flights[speaker]).round()
    }))
}

/// The sample at which the direct sound passes the middle of the microphones.
fn centre(parts: &[&[f32]], rate: u32) -> f64 {
    let threshold = DIRECT_SHARE * parts.iter().map(|part| peak(part)).fold(0.0, f32::max);
    let first = parts
        .iter()
        .filter_map(|part| part.iter().position(|x| x.abs() >= threshold))
        .min()
        .unwrap_or(0);
    let reach = samples(ACROSS_SECONDS, rate);
    let start = first.saturating_sub(reach);
    let onsets = || {
        audible(parts)
            .map(|part| (start + onset(&part[start..part.len().min(first + reach)])) as f64)
    };
    (stats::min(onsets()) + stats::max(onsets())) / 2.0
}
