//! After a mixing time, each response gives way to its loudspeaker's tail at yaw 0 (Satongar 2016):
//!
//! ```text
//! h'[n] = v[n] h_yaw[n] + (1 − v[n]) h_0[n]      v falls as half a cosine, from onset + mixing time
//! ```

use crate::dsp::{Responses, rise, samples};

/// 256 samples at 48 kHz.
const FALL_SECONDS: f64 = 256.0 / 48000.0;

pub struct Mixing {
    /// Per loudspeaker: the sample at which the fall begins.
    starts: Vec<usize>,
    fall: usize,
}

impl Mixing {
    /// `onsets` has each loudspeaker's earliest, in samples.
    pub fn new(onsets: &[usize], seconds: f64, rate: u32) -> Self {
        Self {
            starts: onsets.iter().map(|n| n + samples(seconds, rate)).collect(),
            fall: samples(FALL_SECONDS, rate),
        }
    }

    /// From here on no response depends on the yaw.
    pub fn end(&self) -> usize {
        self.starts.iter().max().unwrap_or(&0) + self.fall
    }

    pub fn apply(&self, responses: &mut Responses, ahead: &Responses) {
        for (speaker, start) in self.starts.iter().enumerate() {
            for ear in 0..responses.receivers() {
                let response = responses.get_mut(speaker, ear);
                let tail = ahead.get(speaker, ear);
                for (n, (x, tail)) in response.iter_mut().zip(tail).skip(*start).enumerate() {
                    *x = if n < self.fall {
                        *x + rise(n as f64 / self.fall as f64) as f32 * (tail - *x)
                    } else {
                        *tail
                    };
                }
            }
        }
    }
}
