//! Joins pieces of sound that do not continue each other, without a click.
//!
//! At a joint, each channel fades from its last sample into the new piece. The result is therefore
//! never louder than either of them.

use std::ops::Range;

use crate::dsp::{rise, samples};

const FADE_SECONDS: f64 = 0.005;

pub struct Splicer {
    /// The new piece's share in each frame after a joint.
    fade: Vec<f32>,
    /// The frames since the last joint, up to the fade's length.
    faded: usize,
    /// Each channel's latest sample, and its sample at the last joint.
    latest: Vec<f32>,
    held: Vec<f32>,
}

impl Splicer {
    pub fn new(channels: usize, rate: u32) -> Self {
        let length = samples(FADE_SECONDS, rate);
        let share = |frame: usize| rise(frame as f64 / length as f64) as f32;
        Self {
            fade: (0..length).map(share).collect(),
            faded: length,
            latest: vec![0.0; channels],
            held: vec![0.0; channels],
        }
    }

    /// Says that the next frame does not continue the last one.
    pub fn mark_joint(&mut self) {
        self.held.copy_from_slice(&self.latest);
        self.faded = 0;
    }

    /// Passes the next `frames` of the `channels`, which must be at least one frame.
    pub fn process(&mut self, channels: &mut [Vec<f32>], frames: Range<usize>) {
        for (index, channel) in channels.iter_mut().enumerate() {
            let piece = &mut channel[frames.clone()];
            for (sample, share) in piece.iter_mut().zip(&self.fade[self.faded..]) {
                *sample = share * *sample + (1.0 - share) * self.held[index];
            }
            self.latest[index] = piece[piece.len() - 1];
        }
        self.faded = (self.faded + frames.len()).min(self.fade.len());
    }
}
