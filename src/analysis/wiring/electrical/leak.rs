//! Finds a leak from the card's outputs to its inputs. After deconvolution, a leak is a spike that
//! comes before any sound could have arrived.

use std::ops::Range;

use crate::analysis::schedule::Schedule;
use crate::dsp::{energy, onset, peak, peak_index, samples};

/// The spike is looked for from this long before time zero to this long after it.
const BEFORE_SECONDS: f64 = 0.02;
const AFTER_SECONDS: f64 = 0.0003;

/// A spike is more than this multiple of the RMS around it.
const LEAST_CREST_FACTOR: f64 = 6.0;

/// A spike matters if it exceeds this share of the response's peak.
const LEAST_SHARE: f32 = 0.01;

/// A harmonic's direct sound and loudest reflections lie within these seconds of its arrival.
const HARMONIC_SPAN: Range<f64> = -0.001..0.012;
const HIGHEST_HARMONIC: u32 = 5;

/// Whether a loudspeaker's signal is in a deconvolved recording before its sound could be.
pub fn arrives_before_sound(deconvolved: &[f32], speaker: usize, schedule: &Schedule) -> bool {
    let before = samples(BEFORE_SECONDS, schedule.rate);
    let after = samples(AFTER_SECONDS, schedule.rate);
    let start = schedule.start(speaker);
    let early = &deconvolved[start - before..start + after];
    let response = &deconvolved[start..][..schedule.response];

    // The harmonics of a short sweep or of a far loudspeaker arrive at this time too.
    let spike_lead =
        schedule.seconds(before + onset(response)) - schedule.seconds(peak_index(early));
    let is_harmonic = (2..=HIGHEST_HARMONIC)
        .any(|harmonic| HARMONIC_SPAN.contains(&(schedule.sweep.lead(harmonic) - spike_lead)));

    let rms = (energy(early) / early.len() as f64).sqrt();
    !is_harmonic
        && f64::from(peak(early)) > LEAST_CREST_FACTOR * rms
        && peak(early) > LEAST_SHARE * peak(response)
}
