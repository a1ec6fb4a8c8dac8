//! Smooths the changes of a moving source's gains.
//!
//! The matrix mixes with the newest gains at once. For each change k, a ramp adds the difference
//! between the old and the new gains, and fades it out as half a cosine of the length T:
//!
//! ```text
//! g(t) = g_newest + Σ (g_old,k − g_new,k) (1 + cos(π (t − t_k) / T)) / 2
//! ```
//!
//! Ramps may overlap. The gains and their slopes never jump, and they never overshoot. At the time
//! T after the last change, the samples are exactly those of a source that has never moved.

use super::shared_gains::GainReceiver;
use crate::dsp::{rise, samples};
use crate::render::panning::Gains;

/// The length of a ramp. Panners send a direction about every 20 ms, and ramps of that length join
/// such steps into one movement.
const RAMP_SECONDS: f64 = 0.02;

/// At most this many ramps overlap, so new gains are taken every 2.5 ms at the most.
const MOST_RAMPS: usize = 8;

/// One change of the gains.
#[derive(Clone)]
struct Ramp {
    /// For each feed, the old gain minus the new one, in the low and in the high band.
    differences: Vec<[f32; 2]>,
    /// The frames since the change. The ramp is over once they reach the length of the fade.
    elapsed: usize,
}

pub struct Ramps {
    receiver: GainReceiver,
    /// Room for the gains that arrive.
    received: Gains,
    /// The newest ramp comes first.
    ramps: Vec<Ramp>,
    /// Falls from 1 to 0.
    fade: Vec<f32>,
}

impl Ramps {
    /// The gains that arrive have as many feeds and bands as `first`.
    pub fn new(receiver: GainReceiver, first: &Gains, rate: u32) -> Self {
        let length = samples(RAMP_SECONDS, rate);
        let fall = |frame: usize| 1.0 - rise(frame as f64 / length as f64) as f32;
        let finished = Ramp {
            differences: vec![[0.0; 2]; first.low.len()],
            elapsed: length,
        };
        Self {
            receiver,
            received: first.clone(),
            ramps: vec![finished; MOST_RAMPS],
            fade: (0..length).map(fall).collect(),
        }
    }

    pub fn are_under_way(&self) -> bool {
        self.ramps[0].elapsed < self.fade.len()
    }

    /// If new gains have arrived, they replace `gains` and a ramp begins. Ramps begin far enough
    /// apart for the oldest to be over by then.
    pub fn update(&mut self, gains: &mut Gains) {
        let spacing = self.fade.len().div_ceil(MOST_RAMPS);
        if self.ramps[0].elapsed < spacing || !self.receiver.receive(&mut self.received) {
            return;
        }
        self.ramps.rotate_right(1);
        let ramp = &mut self.ramps[0];
        ramp.elapsed = 0;
        for (feed, difference) in ramp.differences.iter_mut().enumerate() {
            let [old_low, old_high] = both_bands(gains, feed);
            let [new_low, new_high] = both_bands(&self.received, feed);
            *difference = [old_low - new_low, old_high - new_high];
        }
        std::mem::swap(gains, &mut self.received);
    }

    /// Takes the newest gains without a ramp, which is right while the source is silent.
    pub fn skip(&mut self, gains: &mut Gains) {
        if self.receiver.receive(&mut self.received) {
            std::mem::swap(gains, &mut self.received);
        }
        for ramp in &mut self.ramps {
            ramp.elapsed = self.fade.len();
        }
    }

    /// Adds the ramps' share of one frame to the `feeds`, and goes on to the next frame. The two
    /// `bands` of the source's sample are in phase.
    pub fn add(&mut self, bands: [f32; 2], feeds: &mut [Vec<f32>], frame: usize) {
        for ramp in &mut self.ramps {
            let Some(share) = self.fade.get(ramp.elapsed) else {
                return;
            };
            ramp.elapsed += 1;
            let [low_band, high_band] = bands.map(|band| share * band);
            for (feed, [low, high]) in feeds.iter_mut().zip(&ramp.differences) {
                feed[frame] += low * low_band + high * high_band;
            }
        }
    }
}

fn both_bands(gains: &Gains, feed: usize) -> [f32; 2] {
    let high = gains.high.as_ref().map_or(0.0, |high| high[feed]);
    [gains.low[feed] as f32, high as f32]
}
