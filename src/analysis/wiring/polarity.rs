//! Finds loudspeakers whose polarity is opposite to that of the others, and an inverted ear.
//!
//! Absolute polarity is no fault: many loudspeakers and microphones invert.

use super::{Arrival, Flaw, StatedGeometry, TakeArrivals};
use crate::stats::mean;

/// Shapes with a weaker correlation than this say nothing about polarity.
const LEAST_CORRELATION: f64 = 0.3;

/// The weight of a loudspeaker's absolute polarity in the vote. It is small, so it only breaks ties.
const TIE_BREAK: f64 = 1e-3;

/// A loudspeaker that reached at least one microphone.
struct AudibleSpeaker<'a> {
    speaker: usize,
    /// The arrival at each microphone that is compared.
    arrivals: &'a [Option<Arrival>],
}

impl AudibleSpeaker<'_> {
    /// The mean correlation with another loudspeaker, over the microphones that both reached.
    fn correlation(&self, other: &Self) -> f64 {
        let pairs = self.arrivals.iter().zip(other.arrivals);
        mean(pairs.filter_map(|(a, b)| Some(a.as_ref()?.correlation(b.as_ref()?))))
    }

    fn correlation_between_ears(&self) -> Option<f64> {
        match self.arrivals {
            [Some(left), Some(right)] => Some(left.correlation(right)),
            _ => None,
        }
    }

    /// The number of arrivals that begin with a rise in pressure, less those that begin with a fall.
    fn net_rises(&self) -> f64 {
        let arrivals = self.arrivals.iter().flatten();
        arrivals
            .map(|arrival| f64::from(arrival.shape[0].signum()))
            .sum()
    }
}

pub fn flaws(claim: &StatedGeometry, take: &TakeArrivals) -> Vec<Flaw> {
    // Of an array, only the first capsule is used. The others may have lobes of either sign.
    let microphones = if claim.binaural { 2 } else { 1 };
    let mut audible = Vec::new();
    for (speaker, arrivals) in take.arrivals.iter().enumerate() {
        let arrivals = &arrivals[..microphones];
        if arrivals.iter().any(Option::is_some) {
            audible.push(AudibleSpeaker { speaker, arrivals });
        }
    }

    let mut flaws = inverted_speakers(&audible);
    let between_ears = audible
        .iter()
        .filter_map(AudibleSpeaker::correlation_between_ears);
    if mean(between_ears) < -LEAST_CORRELATION {
        flaws.push(Flaw::EarInverted);
    }
    flaws
}

fn inverted_speakers(audible: &[AudibleSpeaker]) -> Vec<Flaw> {
    let polarities = relative_polarities(audible);

    // The majority is right. In a tie, those that begin with a rise in pressure are right.
    let votes = audible
        .iter()
        .zip(&polarities)
        .map(|(speaker, polarity)| polarity.signum() * (1.0 + TIE_BREAK * speaker.net_rises()));
    let majority = votes.sum::<f64>().signum();

    let mut flaws = Vec::new();
    for (&AudibleSpeaker { speaker, .. }, polarity) in audible.iter().zip(polarities) {
        if majority * polarity < -LEAST_CORRELATION {
            flaws.push(Flaw::SpeakerInverted { speaker });
        }
    }
    flaws
}

/// Each loudspeaker's polarity relative to the first, from −1 to 1. It is the mean correlation with
/// the other loudspeakers, after each of those has been given the polarity of the first.
fn relative_polarities(audible: &[AudibleSpeaker]) -> Vec<f64> {
    let signs: Vec<f64> = audible
        .iter()
        .map(|speaker| speaker.correlation(&audible[0]).signum())
        .collect();
    let polarity = |index: usize| {
        let others = (0..audible.len()).filter(|other| *other != index);
        mean(others.map(|other| signs[other] * audible[index].correlation(&audible[other])))
    };
    (0..audible.len()).map(polarity).collect()
}
