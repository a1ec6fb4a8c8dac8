//! The simulated converters, and the loopback cable through each of them.

use crate::audio::Channel;
use crate::dsp::convolve::{Matrix, Partitioned};
use crate::dsp::delay;
use crate::sim::{Settings, SimLayout};

/// Each further converter is this many samples later than the one before, and has this gain
/// against it. A measurement that uses the wrong loopback therefore shows.
const EXTRA_LATENCY: f64 = 41.6;
const RELATIVE_GAIN: f64 = 0.85;

/// The impulse response of each converter. There is one for each loopback, and at least one.
pub fn responses(layout: &SimLayout, settings: &Settings) -> Vec<Vec<f32>> {
    let count = layout.loopbacks.len().max(1);
    (0..count).map(|index| response(index, settings)).collect()
}

fn response(index: usize, settings: &Settings) -> Vec<f32> {
    let latency = settings.latency + EXTRA_LATENCY * index as f64;
    delayed_impulse(latency, RELATIVE_GAIN.powi(index as i32))
}

pub fn delayed_impulse(latency: f64, gain: f64) -> Vec<f32> {
    let mut response = vec![0.0; latency as usize + delay::HALF_WIDTH + 1];
    delay::add_impulse(&mut response, latency, gain);
    response
}

/// A cable from an output to an input.
pub struct Loopback {
    pub output: Channel,
    pub input: Channel,
    convolver: Matrix,
    response: [Partitioned; 1],
}

impl Loopback {
    /// The layout's loopbacks, for blocks of `frames`. `converters` are the [`responses`].
    pub fn all(layout: &SimLayout, converters: &[Vec<f32>], frames: usize) -> Vec<Self> {
        let mut loopbacks = Vec::new();
        for (&[output, input], converter) in layout.loopbacks.iter().zip(converters) {
            let mut convolver = Matrix::new(1, frames, converter.len());
            let response = [convolver.partition(converter)];
            loopbacks.push(Self {
                output,
                input,
                convolver,
                response,
            });
        }
        loopbacks
    }

    /// The next block at the input, given the next block of the output.
    pub fn carry(&mut self, played: &[f32]) -> Vec<f32> {
        self.convolver.push(0, played);
        self.convolver.pull(&self.response).to_vec()
    }
}
