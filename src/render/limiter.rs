//! Keeps a group of outputs below a ceiling, with no delay. A signal that stays below the ceiling
//! is not changed at all.
//!
//! All channels share one gain, so the directions of sources do not shift. At a peak the gain falls
//! at once. It is then held for a while, and recovers slowly.

use crate::dsp::{gain, samples};
use crate::units::Dbfs;

/// The hold spans a period of the lowest audible note, which would be distorted without it.
const HOLD_SECONDS: f64 = 0.05;
const RECOVERY_DB_PER_SECOND: f64 = 40.0;

pub struct Limiter {
    ceiling: f32,
    hold_samples: usize,
    /// The factor by which the gain grows in one sample while it recovers.
    recovery: f32,
    gain: f32,
    /// The samples for which the gain is still held.
    hold_left: usize,
    /// The smallest gain so far, as a factor.
    pub deepest: f32,
}

impl Limiter {
    pub fn new(ceiling: Dbfs, rate: u32) -> Self {
        Self {
            ceiling: gain(ceiling.0) as f32,
            hold_samples: samples(HOLD_SECONDS, rate),
            recovery: gain(RECOVERY_DB_PER_SECOND / f64::from(rate)) as f32,
            gain: 1.0,
            hold_left: 0,
            deepest: 1.0,
        }
    }

    /// Limits one block in place. A sample that is not finite becomes zero.
    pub fn process(&mut self, channels: &mut [Vec<f32>]) {
        let ceiling = self.ceiling;
        // A fold without an early exit lets the compiler use vector instructions.
        let is_within = |channel: &Vec<f32>| {
            channel
                .iter()
                .fold(true, |all, x| all & (x.abs() <= ceiling))
        };
        if self.gain == 1.0 && channels.iter().all(is_within) {
            return;
        }

        for frame in 0..channels.first().map_or(0, Vec::len) {
            let mut peak = 0f32;
            for channel in channels.iter_mut() {
                if !channel[frame].is_finite() {
                    channel[frame] = 0.0;
                }
                peak = peak.max(channel[frame].abs());
            }
            if self.hold_left > 0 {
                self.hold_left -= 1;
            } else {
                self.gain = (self.gain * self.recovery).min(1.0);
            }
            if peak * self.gain > ceiling {
                self.gain = (ceiling / peak).max(f32::MIN_POSITIVE);
                self.hold_left = self.hold_samples;
                self.deepest = self.deepest.min(self.gain);
            }
            for channel in channels.iter_mut() {
                channel[frame] = (channel[frame] * self.gain).clamp(-ceiling, ceiling);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::proptest_config())]

        #[test]
        fn no_bits_get_past_the_ceiling(bits in prop::collection::vec(any::<u32>(), 0..2000)) {
            let wild = [f32::NAN, f32::INFINITY, f32::MIN];
            let mut channels = [bits.into_iter().map(f32::from_bits).chain(wild).collect()];
            Limiter::new(Dbfs(-20.0), 48000).process(&mut channels);
            prop_assert!(channels[0].iter().all(|x| x.abs() <= 0.1));
        }
    }

    #[test]
    fn a_loud_tone_is_turned_down_whole_and_the_gain_comes_back() {
        let tone = |n: usize| (n as f32 * 0.01).sin();
        let level = |n: usize| if n < 4800 { 1.0 } else { 0.05 };
        let input: Vec<f32> = (0..48000).map(|n| level(n) * tone(n)).collect();
        let mut channels = [input.clone(), input.iter().map(|x| x / 2.0).collect()];
        Limiter::new(Dbfs(-20.0), 48000).process(&mut channels);

        let [left, right] = &channels;
        for n in 200..4800 {
            assert!((left[n] - 0.1 * tone(n)).abs() < 3e-3, "{n}");
            assert!((right[n] - left[n] / 2.0).abs() < 1e-6);
        }
        assert_eq!(channels[0][40000..], input[40000..]);
    }
}
