//! Which loudspeakers, or which ear, push when the others pull.
//!
//! Absolute polarity is no fault: many loudspeakers and microphones invert.

use super::{Arrival, Claim, Flaw, Hearing};
use crate::stats::mean;

/// Shapes that are less alike than this say nothing about polarity.
const ALIKE: f64 = 0.3;

pub fn flaws(claim: &Claim, hearing: &Hearing) -> Vec<Flaw> {
    // The other capsules of an array may be directional, with lobes of either sign.
    let microphones = if claim.binaural { 2 } else { 1 };
    let heard = hearing
        .arrivals
        .iter()
        .map(|own| &own[..microphones])
        .enumerate();
    let heard: Vec<(usize, &[Option<Arrival>])> = heard
        .filter(|(_, own)| own.iter().any(Option::is_some))
        .collect();

    let mut flaws = inverted_speakers(&heard);
    let between_ears: Vec<f64> = heard
        .iter()
        .filter_map(|(_, own)| Some(own[0].as_ref()?.likeness(own.get(1)?.as_ref()?)))
        .collect();
    if mean(between_ears) < -ALIKE {
        flaws.push(Flaw::EarInverted);
    }
    flaws
}

fn inverted_speakers(heard: &[(usize, &[Option<Arrival>])]) -> Vec<Flaw> {
    let likeness = |a: usize, b: usize| {
        let pairs = heard[a].1.iter().zip(heard[b].1);
        mean(pairs.filter_map(|(a, b)| Some(a.as_ref()?.likeness(b.as_ref()?))))
    };
    let all = 0..heard.len();
    let signs: Vec<f64> = all.clone().map(|own| likeness(own, 0).signum()).collect();
    let vote = |own: usize| {
        let others = all.clone().filter(|other| *other != own);
        mean(others.map(|other| signs[other] * likeness(own, other)))
    };
    let votes: Vec<f64> = all.clone().map(vote).collect();

    // The majority is right. In a tie, those that begin with a rise in pressure are.
    let rises = |own: usize| {
        heard[own]
            .1
            .iter()
            .flatten()
            .map(|arrival| f64::from(arrival.shape[0].signum()))
            .sum::<f64>()
    };
    let weight = |own: usize| votes[own].signum() * (1.0 + 1e-3 * rises(own));
    let majority = all.clone().map(weight).sum::<f64>().signum();
    let inverted = all.filter(|own| majority * votes[*own] < -ALIKE);
    inverted
        .map(|own| Flaw::SpeakerInverted {
            speaker: heard[own].0,
        })
        .collect()
}
