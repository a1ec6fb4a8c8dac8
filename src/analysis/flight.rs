//! Time zero for a rig without a loopback, from the loudspeakers' stated distances.
//!
//! This is only as good as those distances, and a loudspeaker's own delay is removed with the
//! converters'. The dataset says that its time zero is unverified.

use super::responses::Extractor;
use crate::dsp::{energy, onset, samples};
use crate::stats::{self, median};

/// The coarse search looks at energies in blocks of this many seconds.
const BLOCK_SECONDS: f64 = 0.005;

/// The direct sound lies at most this long before the loudest block.
const SEARCH_SECONDS: f64 = 0.02;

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
    let score = |latency: usize| -> f64 {
        let level = |speaker: usize| {
            let heard = deconvolved
                .iter()
                .map(|all| energy(&all[part(due(speaker) + latency, block)]));
            (heard.sum::<f64>() + f64::MIN_POSITIVE).ln()
        };
        (0..schedule.speakers).map(level).sum()
    };
    let candidates = (0..=length - schedule.end()).step_by(block / 2);
    let scored = candidates.map(|latency| (score(latency), latency));
    let coarse = scored
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map_or(0, |best| best.1);

    // Midway between the earliest and the latest microphone lies the centre of the head.
    let search = samples(SEARCH_SECONDS, schedule.rate);
    median((0..schedule.speakers).map(|speaker| {
        let from = due(speaker) + coarse - search;
        let onsets = || {
            deconvolved
                .iter()
                .map(|all| onset(&all[part(from, 2 * search)]) as f64)
        };
        let arrival = from as f64 + (stats::min(onsets()) + stats::max(onsets())) / 2.0;
        (arrival - schedule.start(speaker) as f64 - flights[speaker]).round()
    }))
}
