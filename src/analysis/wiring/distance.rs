//! Checks whether each loudspeaker's sound takes as long as its stated distance needs.
//!
//! A delay that all loudspeakers share may come from their signal processing, so each loudspeaker
//! is compared with the others. All distances are in metres.

use super::{Flaw, StatedGeometry, TakeArrivals, TimeZero};
use crate::geometry::SPEED_OF_SOUND;
use crate::stats::upper_median;

/// This allows for a tape measure's error, the head's placement, and a loudspeaker's acoustic centre.
const TOLERANCE: f64 = 0.2;

/// The path to a single microphone may be this much longer, since it goes around the head.
const ONE_MICROPHONE: f64 = 0.1;

/// The edge of a band-limited loudspeaker's sound comes this much late.
const EDGE_LAG: f64 = 0.05;

/// By how much a loudspeaker sounds farther than stated.
struct Excess {
    speaker: usize,
    metres: f64,
}

pub fn flaws(claim: &StatedGeometry, take: &TakeArrivals, time_zero: TimeZero) -> Vec<Flaw> {
    if time_zero == TimeZero::Unknown {
        return Vec::new();
    }
    let mut tolerance = TOLERANCE;
    let mut excesses = Vec::new();
    for (speaker, (arrivals, place)) in take.arrivals.iter().zip(&claim.places).enumerate() {
        let times: Vec<f64> = arrivals
            .iter()
            .flatten()
            .map(|arrival| arrival.seconds)
            .collect();
        if times.len() == 1 {
            tolerance = TOLERANCE + ONE_MICROPHONE;
        }
        if !times.is_empty() {
            let travelled = SPEED_OF_SOUND * times.iter().sum::<f64>() / times.len() as f64;
            let metres = travelled - EDGE_LAG - place.length();
            excesses.push(Excess { speaker, metres });
        }
    }

    let Some(mut shared) = shared_excess(&excesses, tolerance) else {
        return Vec::new();
    };
    // No signal processing makes sound arrive early.
    if time_zero == TimeZero::Measured && shared < -tolerance {
        shared = 0.0;
    }

    let mut flaws = Vec::new();
    for excess in excesses {
        let metres = excess.metres - shared;
        if metres.abs() > tolerance {
            let speaker = excess.speaker;
            flaws.push(Flaw::WrongDistance { speaker, metres });
        }
    }
    if time_zero == TimeZero::Measured && shared > tolerance {
        flaws.push(Flaw::AllLate { metres: shared });
    }
    flaws
}

/// The median excess of the largest group of loudspeakers that agree within `tolerance`. Among
/// groups of equal size, the one that is nearest to zero wins.
fn shared_excess(excesses: &[Excess], tolerance: f64) -> Option<f64> {
    let all = || excesses.iter().map(|excess| excess.metres);
    let group_around =
        |centre: f64| all().filter(move |metres| (metres - centre).abs() <= tolerance);
    let centre = all().max_by(|a, b| {
        let by_size = group_around(*a).count().cmp(&group_around(*b).count());
        by_size.then(b.abs().total_cmp(&a.abs()))
    })?;
    Some(upper_median(group_around(centre)))
}
