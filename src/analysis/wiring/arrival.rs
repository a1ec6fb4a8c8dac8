//! Finds when the direct sound reaches each microphone.
//!
//! The arrival is the leading edge of the response below 3 kHz. Unlike the peak, the edge is not
//! misled by a louder reflection. Unlike a correlation, it is not misled by an inverted microphone.

use crate::dsp::biquad::Biquad;
use crate::dsp::{energy, peak, samples};

const LOW_PASS_HERTZ: f64 = 3000.0;

/// No sound can arrive this soon after time zero, so what a response holds there is electrical
/// crosstalk. It is ignored, unless the response holds nothing later.
const CROSSTALK_SECONDS: f64 = 0.0005;

/// The later part of a response counts as empty below this share of the response's peak.
const LEAST_LATER_SHARE: f32 = 0.01;

/// At some microphone, the direct sound reaches this share of the loudest peak.
const FIRST_SOUND_SHARE: f32 = 0.15;

/// The direct sound reaches every microphone of a head within this window around that first sound.
const WINDOW_BEFORE_SECONDS: f64 = 0.0003;
const WINDOW_AFTER_SECONDS: f64 = 0.0013;

/// The edge is where the response reaches this share of its peak within the window.
const EDGE_SHARE: f32 = 0.3;

/// The length of the waveform by which polarities are compared.
const SHAPE_SECONDS: f64 = 0.0006;

/// The direct sound of one loudspeaker at one microphone.
#[derive(Clone, Debug)]
pub struct Arrival {
    /// The time from time zero to the edge. The low-pass adds about 0.1 ms to it.
    pub seconds: f64,
    /// The waveform from the edge on, with unit energy.
    pub shape: Vec<f32>,
}

impl Arrival {
    /// The correlation of two shapes, from −1 to 1.
    pub fn correlation(&self, other: &Self) -> f64 {
        self.shape
            .iter()
            .zip(&other.shape)
            .map(|(a, b)| f64::from(a * b))
            .sum()
    }
}

/// The arrivals in one loudspeaker's `responses`, at those microphones for which `is_live` is true.
pub fn arrivals(
    responses: &[&[f32]],
    rate: u32,
    is_live: impl Fn(usize) -> bool,
) -> Vec<Option<Arrival>> {
    let mut filtered = vec![Vec::new(); responses.len()];
    for (microphone, response) in responses.iter().enumerate() {
        if is_live(microphone) {
            filtered[microphone] = low_passed(response, rate);
        }
    }

    let loudest = filtered
        .iter()
        .map(|response| peak(response))
        .fold(0.0, f32::max);
    let first_sound = filtered
        .iter()
        .filter_map(|response| {
            response
                .iter()
                .position(|x| x.abs() > FIRST_SOUND_SHARE * loudest)
        })
        .min();
    filtered
        .iter()
        .map(|response| leading_edge(response, first_sound?, rate))
        .collect()
}

/// The response without crosstalk and without high frequencies.
fn low_passed(response: &[f32], rate: u32) -> Vec<f32> {
    let crosstalk = samples(CROSSTALK_SECONDS, rate);
    let later = response.get(2 * crosstalk..).unwrap_or_default();
    let mut filtered = response.to_vec();
    if peak(later) > LEAST_LATER_SHARE * peak(response) {
        filtered[..crosstalk].fill(0.0);
    }
    for _ in 0..2 {
        Biquad::low_pass(LOW_PASS_HERTZ, rate).filter(&mut filtered);
    }
    filtered
}

/// The edge of a low-passed response, in the window around the sample `first_sound`.
fn leading_edge(response: &[f32], first_sound: usize, rate: u32) -> Option<Arrival> {
    let start = first_sound.saturating_sub(samples(WINDOW_BEFORE_SECONDS, rate));
    let end = response
        .len()
        .min(first_sound + samples(WINDOW_AFTER_SECONDS, rate));
    let window = response.get(start..end)?;
    let threshold = EDGE_SHARE * peak(window);
    let reached = start + window.iter().position(|x| x.abs() > threshold)?;

    // The threshold was crossed this fraction of a sample earlier.
    let above = response[reached].abs();
    let below = response[reached.saturating_sub(1)].abs();
    let overshoot = if above > below {
        ((above - threshold) / (above - below)).min(1.0)
    } else {
        0.0
    };
    let shape = &response[reached..response.len().min(reached + samples(SHAPE_SECONDS, rate))];
    let norm = energy(shape).sqrt() as f32;
    Some(Arrival {
        seconds: (reached as f64 - f64::from(overshoot)) / f64::from(rate),
        shape: shape.iter().map(|x| x / norm).collect(),
    })
}
