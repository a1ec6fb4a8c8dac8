//! When the direct sound reaches each microphone.
//!
//! This is the leading edge of the response below 3 kHz. Unlike the peak it is not misled by a
//! reflection that is louder, and unlike a correlation not by an inverted microphone.

use crate::dsp::biquad::Biquad;
use crate::dsp::{energy, peak, samples};

const LOW_PASS_HERTZ: f64 = 3000.0;

/// The first of these seconds can hold only electrical crosstalk, unless there is nothing later.
const BLIND_SECONDS: f64 = 0.0005;

/// The direct sound reaches this share of the loudest peak at some microphone.
const FIRST_SOUND: f32 = 0.15;

/// Seconds before and after that, in which it reaches every microphone of a head.
const WINDOW: [f64; 2] = [0.0003, 0.0013];

/// The edge is where the response reaches this share of its peak within the window.
const EDGE: f32 = 0.3;

const SHAPE_SECONDS: f64 = 0.0006;

#[derive(Clone, Debug)]
pub struct Arrival {
    /// From time zero. The filter adds about 0.1 ms.
    pub seconds: f64,
    /// The waveform from the edge on, with unit energy.
    pub shape: Vec<f32>,
}

impl Arrival {
    /// The correlation of two shapes, from −1 to 1.
    pub fn likeness(&self, other: &Self) -> f64 {
        self.shape
            .iter()
            .zip(&other.shape)
            .map(|(a, b)| f64::from(a * b))
            .sum()
    }
}

/// The arrivals of one loudspeaker, at the microphones that are `live`.
pub fn arrivals(
    responses: &[&[f32]],
    rate: u32,
    live: impl Fn(usize) -> bool,
) -> Vec<Option<Arrival>> {
    let blind = samples(BLIND_SECONDS, rate);
    let smooth = |(microphone, response): (usize, &&[f32])| {
        let mut low = if live(microphone) {
            response.to_vec()
        } else {
            Vec::new()
        };
        if response.len() > 2 * blind && peak(&response[2 * blind..]) > 0.01 * peak(response) {
            low.iter_mut().take(blind).for_each(|x| *x = 0.0);
        }
        for _ in 0..2 {
            Biquad::low_pass(LOW_PASS_HERTZ, rate).filter(&mut low);
        }
        low
    };
    let lows: Vec<Vec<f32>> = responses.iter().enumerate().map(smooth).collect();

    let loudest = lows.iter().map(|low| peak(low)).fold(0.0, f32::max);
    let first = lows
        .iter()
        .filter_map(|low| low.iter().position(|x| x.abs() > FIRST_SOUND * loudest))
        .min();
    lows.iter().map(|low| edge(low, first?, rate)).collect()
}

fn edge(low: &[f32], first: usize, rate: u32) -> Option<Arrival> {
    let [before, after] = WINDOW.map(|seconds| samples(seconds, rate));
    let start = first.saturating_sub(before);
    let window = low.get(start..low.len().min(first + after))?;
    let threshold = EDGE * peak(window);
    let reached = start + window.iter().position(|x| x.abs() > threshold)?;

    let (above, below) = (low[reached].abs(), low[reached.saturating_sub(1)].abs());
    let overshoot = if above > below {
        ((above - threshold) / (above - below)).min(1.0)
    } else {
        0.0
    };
    let shape = &low[reached..low.len().min(reached + samples(SHAPE_SECONDS, rate))];
    let norm = energy(shape).sqrt() as f32;
    Some(Arrival {
        seconds: (reached as f64 - f64::from(overshoot)) / f64::from(rate),
        shape: shape.iter().map(|x| x / norm).collect(),
    })
}
