//! Gives all yaws the same late reverberation. After a mixing time, each response fades into its
//! loudspeaker's response at yaw 0 (Satongar 2016):
//!
//! ```text
//! h'[n] = v[n] h_yaw[n] + (1 − v[n]) h_0[n]      v falls as half a cosine, from onset + mixing time
//! ```

use crate::dsp::{Responses, rise, samples};

/// The length of the fade, which is 256 samples at 48 kHz.
const FALL_SECONDS: f64 = 256.0 / 48000.0;

pub struct Mixing {
    /// For each loudspeaker, the sample at which the fade begins.
    starts: Vec<usize>,
    /// The length of the fade in samples.
    fall: usize,
}

impl Mixing {
    /// `onsets` has each loudspeaker's earliest onset in samples, and `seconds` is the mixing time.
    pub fn new(onsets: &[usize], seconds: f64, rate: u32) -> Self {
        Self {
            starts: onsets.iter().map(|n| n + samples(seconds, rate)).collect(),
            fall: samples(FALL_SECONDS, rate),
        }
    }

    /// The sample from which on no response depends on the yaw.
    pub fn end(&self) -> usize {
        self.starts.iter().max().unwrap_or(&0) + self.fall
    }

    /// Fades `responses` into the responses at yaw 0, which are `ahead`.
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
