//! Whether each loudspeaker's sound takes as long as its stated distance needs.
//!
//! A delay that all share may be their own signal processing, so each is held against the rest.

use super::{Claim, Flaw, Hearing};
use crate::geometry::SPEED_OF_SOUND;
use crate::stats::median;

/// In metres: a tape measure's error, the head's placement, and a loudspeaker's acoustic centre.
const TOLERANCE: f64 = 0.2;

/// One microphone alone lies up to this much farther off, around the head.
const ONE_MICROPHONE: f64 = 0.1;

/// The edge of a band-limited loudspeaker comes this many metres late.
const EDGE_LAG: f64 = 0.05;

/// `absolute` says whether time zero is known.
pub fn flaws(claim: &Claim, hearing: &Hearing, absolute: bool) -> Vec<Flaw> {
    let mut tolerance = TOLERANCE;
    let mut excesses = Vec::new();
    for (speaker, (arrivals, place)) in hearing.arrivals.iter().zip(&claim.places).enumerate() {
        let times: Vec<f64> = arrivals
            .iter()
            .flatten()
            .map(|arrival| arrival.seconds)
            .collect();
        if times.len() == 1 {
            tolerance = TOLERANCE + ONE_MICROPHONE;
        }
        if !times.is_empty() {
            let metres = SPEED_OF_SOUND * times.iter().sum::<f64>() / times.len() as f64;
            excesses.push((speaker, metres - EDGE_LAG - place.length()));
        }
    }

    // The shared delay is that of the largest group that agrees, and of two the smaller one.
    let group = |around: f64| {
        excesses
            .iter()
            .map(|own| own.1)
            .filter(move |excess| (excess - around).abs() <= tolerance)
    };
    let better = |a: &f64, b: &f64| {
        group(*a)
            .count()
            .cmp(&group(*b).count())
            .then(b.abs().total_cmp(&a.abs()))
    };
    let Some(centre) = excesses.iter().map(|own| own.1).max_by(better) else {
        return Vec::new();
    };
    // No signal processing makes sound arrive early.
    let shared = match median(group(centre)) {
        early if absolute && early < -tolerance => 0.0,
        shared => shared,
    };

    let wrong = excesses
        .iter()
        .filter(|(_, excess)| (excess - shared).abs() > tolerance);
    let wrong = wrong.map(|&(speaker, excess)| Flaw::WrongDistance {
        speaker,
        metres: excess - shared,
    });
    wrong
        .chain((absolute && shared > tolerance).then_some(Flaw::AllLate { metres: shared }))
        .collect()
}
