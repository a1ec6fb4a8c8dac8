//! Designs a headphone equaliser from the responses of several seatings. For each ear:
//!
//! ```text
//! log-mean (Satongar 2016):      EQ = −mean(20 log10 |H|)
//! Masiero and Fels (2011):       EQ = −20 log10(mean |H| + 2 sd |H|)
//! ```
//!
//! The second method inverts an upper envelope, so a notch that moves on reseating does not become
//! a peak. Both ears share one reference gain, so the balance between them is equalised too.

use std::f64::consts::FRAC_PI_2;

use serde::{Deserialize, Serialize};

use crate::dsp::fft::Fft;
use crate::dsp::minimum_phase::minimum_phase;
use crate::dsp::{amplitude_db, gain, rise};
use crate::stats;

/// The band in Hz in which the equaliser's mean gain is 0 dB.
const REFERENCE_BAND: [f64; 2] = [200.0, 2000.0];

/// Outside the equalised band, the gain blends into a constant value over this distance.
const BLEND_OCTAVES: f64 = 1.0 / 3.0;

/// The shortest transform, which gives curves a point every 3 Hz or closer.
const LEAST_SECONDS: f64 = 1.0 / 3.0;

/// A filter's highest gain is looked for at this many frequencies for each of its taps.
const POINTS_PER_TAP: usize = 64;

/// A filter that exceeds the largest boost by more than this is designed again, up to this many times.
const NEGLIGIBLE_DB: f64 = 0.01;
const MOST_REDESIGNS: usize = 4;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum EqualiserMethod {
    /// Inverts the mean level of the seatings (Satongar 2016)
    #[default]
    LogMean,
    /// Inverts their upper envelope, which leaves notches alone (Masiero and Fels 2011)
    MasieroFels,
}

/// The settings of an equaliser.
#[derive(Clone, Copy, Debug)]
pub struct EqualiserSettings {
    pub method: EqualiserMethod,
    /// The band that is equalised, in Hz.
    pub band: [f64; 2],
    pub max_boost_db: f64,
    pub taps: usize,
    pub rate: u32,
}

/// A level in dB at evenly spaced frequencies, from 0 Hz to half the sample rate.
#[derive(Clone)]
pub struct LevelCurve {
    db: Vec<f64>,
    hertz_per_point: f64,
}

/// Sums over the seatings at one frequency.
#[derive(Clone, Copy, Default)]
struct BinSums {
    levels_db: f64,
    magnitudes: f64,
    squares: f64,
}

impl LevelCurve {
    /// Combines `responses` by `method` into the level that an equaliser inverts.
    pub fn of(responses: &[&[f32]], method: EqualiserMethod, rate: u32) -> Self {
        let longest = responses
            .iter()
            .map(|response| response.len())
            .max()
            .unwrap_or(0);
        let mut fft = Fft::holding(longest.max((LEAST_SECONDS * f64::from(rate)) as usize));

        let mut all_sums = vec![BinSums::default(); fft.spectrum.len()];
        for response in responses {
            for (sums, bin) in all_sums.iter_mut().zip(fft.forward(response).iter()) {
                let magnitude = f64::from(bin.norm());
                sums.levels_db += amplitude_db(magnitude);
                sums.magnitudes += magnitude;
                sums.squares += magnitude * magnitude;
            }
        }
        let count = responses.len() as f64;
        let level = |sums: BinSums| match method {
            EqualiserMethod::LogMean => sums.levels_db / count,
            EqualiserMethod::MasieroFels => {
                let squared_deviations = sums.squares - sums.magnitudes * sums.magnitudes / count;
                let variance = squared_deviations.max(0.0) / (count - 1.0).max(1.0);
                amplitude_db(sums.magnitudes / count + 2.0 * variance.sqrt())
            }
        };
        Self {
            db: all_sums.into_iter().map(level).collect(),
            hertz_per_point: f64::from(rate) / fft.size() as f64,
        }
    }

    /// The level at any frequency, by linear interpolation.
    pub fn at(&self, hertz: f64) -> f64 {
        let place = (hertz / self.hertz_per_point).min((self.db.len() - 1) as f64);
        let below = self.db[place as usize];
        let above = self.db[place.ceil() as usize];
        below + place.fract() * (above - below)
    }

    /// The mean over a band, with every octave counting alike.
    pub fn mean(&self, band: [f64; 2]) -> f64 {
        const POINTS: u32 = 400;
        let [low, high] = band;
        let hertz =
            |point: u32| low * (high / low).powf((f64::from(point) + 0.5) / f64::from(POINTS));
        stats::mean((0..POINTS).map(|point| self.at(hertz(point))))
    }
}

/// The level that counts as 0 dB, over all ears.
pub fn reference_db(ears: &[LevelCurve]) -> f64 {
    stats::mean(ears.iter().map(|ear| ear.mean(REFERENCE_BAND)))
}

/// One minimum-phase filter per ear, given the responses of each ear. No filter raises any frequency
/// by more than the design's largest boost.
pub fn design(ears: &[Vec<&[f32]>], design: &EqualiserSettings) -> Vec<Vec<f32>> {
    let levels: Vec<LevelCurve> = ears
        .iter()
        .map(|responses| LevelCurve::of(responses, design.method, design.rate))
        .collect();
    let reference_db = reference_db(&levels);
    let filters_up_to = |ceiling_db: f64| -> Vec<Vec<f32>> {
        levels
            .iter()
            .map(|ear| inverse_filter(ear, reference_db, ceiling_db, design))
            .collect()
    };

    // A filter of finite length ripples around its target, and so overshoots the target's ceiling.
    // A lower ceiling makes room for the ripple, and leaves the other frequencies at their level.
    let mut ceiling_db = design.max_boost_db;
    let mut filters = filters_up_to(ceiling_db);
    let mut excess_db = highest_gain_db(&filters) - design.max_boost_db;
    for _ in 0..MOST_REDESIGNS {
        if excess_db <= NEGLIGIBLE_DB {
            break;
        }
        ceiling_db -= excess_db;
        filters = filters_up_to(ceiling_db);
        excess_db = highest_gain_db(&filters) - design.max_boost_db;
    }

    // Whatever excess is left comes off both ears alike, which keeps their balance.
    let trim = gain(-excess_db.max(0.0)) as f32;
    for tap in filters.iter_mut().flatten() {
        *tap *= trim;
    }
    filters
}

/// A bound on the gain of these filters at any frequency, which is at most 0.003 dB too high.
///
/// Between the points of a transform that is `L` times as long as a filter, the gain exceeds that at
/// the points by no more than the factor `1 / cos(π / 2L)`.
pub fn highest_gain_db(filters: &[Vec<f32>]) -> f64 {
    let taps = filters.iter().map(Vec::len).max().unwrap_or(0);
    let mut fft = Fft::holding(POINTS_PER_TAP * taps);
    let mut highest: f32 = 0.0;
    for filter in filters {
        for bin in fft.forward(filter) {
            highest = highest.max(bin.norm());
        }
    }
    amplitude_db(f64::from(highest) / (FRAC_PI_2 / POINTS_PER_TAP as f64).cos())
}

/// The filter that brings one ear's `levels` to `reference_db` within the band of the design. Its
/// target gain is at most `ceiling_db`.
fn inverse_filter(
    levels: &LevelCurve,
    reference_db: f64,
    ceiling_db: f64,
    design: &EqualiserSettings,
) -> Vec<f32> {
    let [low, high] = design.band;
    let half_blend = (BLEND_OCTAVES / 2.0).exp2();
    let held_below_db = levels.mean([low, low * half_blend]);
    let held_above_db = levels.mean([high / half_blend, high]);
    // `beyond_edge` is a ratio of frequencies, which is below 1 inside the band.
    let blended_db = |hertz: f64, held_db: f64, beyond_edge: f64| {
        let share = rise(beyond_edge.log2() / BLEND_OCTAVES);
        share * held_db + (1.0 - share) * levels.at(hertz)
    };
    let gain_db = |hertz: f64| {
        let level_db = if hertz < low {
            blended_db(hertz, held_below_db, low / hertz)
        } else {
            blended_db(hertz, held_above_db, hertz / high)
        };
        (reference_db - level_db).min(ceiling_db)
    };
    minimum_phase(gain_db, design.taps, design.rate)
}

#[cfg(test)]
mod tests {
    use super::*;

    const DESIGN: EqualiserSettings = EqualiserSettings {
        method: EqualiserMethod::LogMean,
        band: [50.0, 16000.0],
        max_boost_db: 12.0,
        taps: 2048,
        rate: 48000,
    };

    /// An echo of `gain` after `delay` samples: a notch at 24000 / `delay` Hz.
    fn notched(delay: usize, gain: f32) -> Vec<f32> {
        let mut response = vec![0.0; delay + 1];
        response[0] = 1.0;
        response[delay] = gain;
        response
    }

    fn equaliser(responses: &[Vec<f32>], settings: EqualiserSettings) -> LevelCurve {
        let filter = design(&[responses.iter().map(Vec::as_slice).collect()], &settings).remove(0);
        LevelCurve::of(&[&filter], EqualiserMethod::LogMean, 48000)
    }

    /// The geometric mean of 1 and 0.5 is −3.01 dB, and 0.75 + 2 × 0.354 is +3.27 dB.
    #[test]
    fn the_two_rules_give_their_worked_values() {
        for (method, db) in [
            (EqualiserMethod::LogMean, -3.01),
            (EqualiserMethod::MasieroFels, 3.27),
        ] {
            assert!(
                (LevelCurve::of(&[&[1.0], &[0.5]], method, 48000).at(1000.0) - db).abs() < 0.005
            );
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
            EqualiserSettings {
                max_boost_db: 6.0,
                ..DESIGN
            },
        );
        assert!((stats::max(gains.db) - 6.0).abs() < 0.1);
    }

    #[test]
    fn a_notch_that_moves_is_left_alone_by_the_second_rule() {
        let seatings = [notched(2, 0.95), notched(3, 0.95), notched(4, 0.95)];
        let boost =
            |method| equaliser(&seatings, EqualiserSettings { method, ..DESIGN }).at(8000.0);
        assert!(
            boost(EqualiserMethod::LogMean) > 11.0 && boost(EqualiserMethod::MasieroFels) < 2.0
        );
    }
}
