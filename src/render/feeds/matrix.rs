//! Mixes a source's channels into the loudspeakers' feeds, as a layout or a panning law demands.

use super::ramps::Ramps;
use super::shared_gains::GainReceiver;
use crate::dsp::biquad::Biquad;
use crate::render::panning::{CROSSOVER, Gains};

/// A gain from each channel to each feed.
pub struct Matrix {
    channels: Vec<ChannelPanner>,
}

impl Matrix {
    /// `gains` has an entry for each channel, and at least one.
    pub fn new(gains: Vec<Gains>, rate: u32) -> Self {
        let [low_pass, high_pass] = Biquad::linkwitz_riley(CROSSOVER, rate);
        let panner = |gains| ChannelPanner {
            gains,
            low_pass,
            high_pass,
            ramps: None,
        };
        Self {
            channels: gains.into_iter().map(panner).collect(),
        }
    }

    pub fn feed_count(&self) -> usize {
        self.channels[0].gains.low.len()
    }

    /// From now on, the first channel moves to the gains that the `receiver` gets.
    pub fn follow(&mut self, receiver: GainReceiver, rate: u32) {
        let panner = &mut self.channels[0];
        panner.ramps = Some(Ramps::new(receiver, &panner.gains, rate));
    }

    /// Completes any move at once.
    pub fn skip_ramps(&mut self) {
        let panner = &mut self.channels[0];
        if let Some(ramps) = &mut panner.ramps {
            ramps.skip(&mut panner.gains);
        }
    }

    /// Adds the `channels` to the `feeds`, from the feeds' frame `start` on.
    pub fn add(&mut self, channels: &[Vec<f32>], feeds: &mut [Vec<f32>], start: usize) {
        for (panner, channel) in self.channels.iter_mut().zip(channels) {
            panner.add(channel, feeds, start);
        }
    }
}

/// One channel's gains, and the crossover that dual-band gains need.
struct ChannelPanner {
    gains: Gains,
    low_pass: Biquad,
    high_pass: Biquad,
    /// Only a channel that can be moved has ramps.
    ramps: Option<Ramps>,
}

impl ChannelPanner {
    fn add(&mut self, signal: &[f32], feeds: &mut [Vec<f32>], start: usize) {
        if let Some(ramps) = &mut self.ramps {
            ramps.update(&mut self.gains);
        }
        let mut ramps = self.ramps.as_mut().filter(|ramps| ramps.are_under_way());
        let Some(high_gains) = &self.gains.high else {
            for (feed, gain) in feeds.iter_mut().zip(&self.gains.low) {
                for (sum, sample) in feed[start..].iter_mut().zip(signal) {
                    *sum += *gain as f32 * sample;
                }
            }
            if let Some(ramps) = ramps {
                for (frame, sample) in (start..).zip(signal) {
                    ramps.add([*sample, 0.0], feeds, frame);
                }
            }
            return;
        };
        // The two bands are in opposite phase, so their difference is an all-pass.
        for (frame, sample) in (start..).zip(signal) {
            let low_band = self.low_pass.step(*sample);
            let high_band = self.high_pass.step(*sample);
            for ((feed, low), high) in feeds.iter_mut().zip(&self.gains.low).zip(high_gains) {
                feed[frame] += *low as f32 * low_band - *high as f32 * high_band;
            }
            if let Some(ramps) = &mut ramps {
                ramps.add([low_band, -high_band], feeds, frame);
            }
        }
    }
}
