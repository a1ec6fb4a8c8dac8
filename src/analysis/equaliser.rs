//! A headphone equaliser from the responses of several seatings. Per ear:
//!
//! ```text
//! log-mean (Satongar 2016):      EQ = −mean(20 log10 |H|)
//! Masiero and Fels (2011):       EQ = −20 log10(mean |H| + 2 sd |H|)
//! ```
//!
//! The second inverts an upper envelope, so a notch that moves on reseating does not become a
//! peak. Both ears share one gain, which keeps their balance equalised too.

use serde::{Deserialize, Serialize};

use crate::dsp::fft::Fft;
use crate::dsp::minimum_phase::minimum_phase;
use crate::dsp::{amplitude_db, rise};
use crate::stats;

/// In Hz. The mean gain here is 0 dB.
const REFERENCE_BAND: [f64; 2] = [200.0, 2000.0];

/// Beyond its band the gain blends, over a third of an octave, into the value that it then holds.
const BLEND_OCTAVES: f64 = 1.0 / 3.0;

/// Curves have a point every 3 Hz or closer.
const LEAST_SECONDS: f64 = 1.0 / 3.0;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum Method {
    /// Inverts the mean level of the seatings (Satongar 2016)
    #[default]
    LogMean,
    /// Inverts their upper envelope, which leaves notches alone (Masiero and Fels 2011)
    MasieroFels,
}

#[derive(Clone, Copy, Debug)]
pub struct Design {
    pub method: Method,
    pub band: [f64; 2],
    pub max_boost_db: f64,
    pub taps: usize,
    pub rate: u32,
}

/// A level in dB at evenly spaced frequencies, from 0 Hz to half the sample rate.
#[derive(Clone)]
pub struct Levels {
    db: Vec<f64>,
    hertz_per_point: f64,
}

impl Levels {
    /// What `method` makes of these responses: the level that an equaliser inverts.
    pub fn of(responses: &[&[f32]], method: Method, rate: u32) -> Self {
        let longest = responses
            .iter()
            .map(|response| response.len())
            .max()
            .unwrap_or(0);
        let mut fft = Fft::holding(longest.max((LEAST_SECONDS * f64::from(rate)) as usize));

        // Per bin: the sums of the level, the magnitude, and its square.
        let mut sums = vec![[0.0; 3]; fft.spectrum.len()];
        for response in responses {
            for (sum, bin) in sums.iter_mut().zip(fft.forward(response).iter()) {
                let magnitude = f64::from(bin.norm());
                *sum = [
                    sum[0] + amplitude_db(magnitude),
                    sum[1] + magnitude,
                    sum[2] + magnitude * magnitude,
                ];
            }
        }
        let count = responses.len() as f64;
        let level = |[db, sum, squares]: [f64; 3]| match method {
            Method::LogMean => db / count,
            Method::MasieroFels => {
                let variance = (squares - sum * sum / count).max(0.0) / (count - 1.0).max(1.0);
                amplitude_db(sum / count + 2.0 * variance.sqrt())
            }
        };
        Self {
            db: sums.into_iter().map(level).collect(),
            hertz_per_point: f64::from(rate) / fft.size() as f64,
        }
    }

    pub fn at(&self, hertz: f64) -> f64 {
        let place = (hertz / self.hertz_per_point).min((self.db.len() - 1) as f64);
        let (below, above) = (self.db[place as usize], self.db[place.ceil() as usize]);
        below + place.fract() * (above - below)
    }

    pub fn highest(&self) -> f64 {
        stats::max(self.db.iter().copied())
    }

    /// The mean over a band, with every octave counting alike.
    pub fn mean(&self, [low, high]: [f64; 2]) -> f64 {
        const POINTS: u32 = 400;
        stats::mean(
            (0..POINTS).map(|n| {
                self.at(low * (high / low).powf((f64::from(n) + 0.5) / f64::from(POINTS)))
            }),
        )
    }
}

/// The level that counts as 0 dB, over all ears.
pub fn reference_db(ears: &[Levels]) -> f64 {
    stats::mean(ears.iter().map(|ear| ear.mean(REFERENCE_BAND)))
}

/// One minimum-phase filter per ear, given the responses of each ear.
pub fn design(ears: &[Vec<&[f32]>], design: &Design) -> Vec<Vec<f32>> {
    let levels: Vec<Levels> = ears
        .iter()
        .map(|responses| Levels::of(responses, design.method, design.rate))
        .collect();
    let (reference, [low, high]) = (reference_db(&levels), design.band);

    let filter = |level: &Levels| {
        let half_blend = (BLEND_OCTAVES / 2.0).exp2();
        let held = [
            level.mean([low, low * half_blend]),
            level.mean([high / half_blend, high]),
        ];
        let gain_db = |hertz: f64| {
            let (held, outside) = if hertz < low {
                (held[0], low / hertz)
            } else {
                (held[1], hertz / high)
            };
            let share = rise(outside.log2() / BLEND_OCTAVES);
            (reference - (share * held + (1.0 - share) * level.at(hertz))).min(design.max_boost_db)
        };
        minimum_phase(gain_db, design.taps, design.rate)
    };
    levels.iter().map(filter).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    const DESIGN: Design = Design {
        method: Method::LogMean,
        band: [50.0, 16000.0],
        max_boost_db: 12.0,
        taps: 2048,
        rate: 48000,
    };

    /// An echo of `gain` after `delay` samples: a notch at 24000 / `delay` Hz.
    fn notched(delay: usize, gain: f32) -> Vec<f32> {
        let mut response = vec![0.0; delay + 1];
        (response[0], response[delay]) = (1.0, gain);
        response
    }

    fn equaliser(responses: &[Vec<f32>], settings: Design) -> Levels {
        let filter = design(&[responses.iter().map(Vec::as_slice).collect()], &settings).remove(0);
        Levels::of(&[&filter], Method::LogMean, 48000)
    }

    /// The geometric mean of 1 and 0.5 is −3.01 dB, and 0.75 + 2 × 0.354 is +3.27 dB.
    #[test]
    fn the_two_rules_give_their_worked_values() {
        for (method, db) in [(Method::LogMean, -3.01), (Method::MasieroFels, 3.27)] {
            assert!((Levels::of(&[&[1.0], &[0.5]], method, 48000).at(1000.0) - db).abs() < 0.005);
        }
    }

    /// |1 + 0.5 z⁻³| is 1.5 at 0 and 16 kHz, and 0.5 at 8 kHz.
    #[test]
    fn a_response_is_inverted_within_the_band_and_the_gain_is_held_beyond_it() {
        let gains = equaliser(&[notched(3, 0.5)], DESIGN);
        assert!((gains.at(8000.0) - gains.at(100.0) - 9.54).abs() < 0.05);
        assert!(gains.mean(REFERENCE_BAND).abs() < 0.01);
        assert!((gains.at(24000.0) - gains.at(20500.0)).abs() < 0.01 && gains.at(24000.0) < 1.0);
    }

    #[test]
    fn the_boost_is_limited() {
        let gains = equaliser(
            &[notched(3, 0.99)],
            Design {
                max_boost_db: 6.0,
                ..DESIGN
            },
        );
        assert!((gains.highest() - 6.0).abs() < 0.1);
    }

    #[test]
    fn a_notch_that_moves_is_left_alone_by_the_second_rule() {
        let seatings = [notched(2, 0.95), notched(3, 0.95), notched(4, 0.95)];
        let boost = |method| equaliser(&seatings, Design { method, ..DESIGN }).at(8000.0);
        assert!(boost(Method::LogMean) > 11.0 && boost(Method::MasieroFels) < 2.0);
    }
}
