//! The binaural localisation model of Satongar (2016).
//!
//! Each auditory band gives histograms of its time and level differences, from the moments in which
//! the ears are coherent. Those are correlated with the histograms of known directions. The mean
//! over many yaws then leaves the true direction, since only its mirror image moves with the head.

mod periphery;

use self::periphery::{BANDS, Glimpse, LAGS, Periphery};
use crate::dsp::convolve::convolve;
use crate::dsp::{noise, onset, seeded};
use crate::geometry::{circular, wrap};
use crate::stats;

/// The model's own sample rate, and the samples of its noise burst.
pub const RATE: u32 = 48000;
pub const BURST: usize = 3000;

/// The level histogram's range to either side, and its bins' width, in dB.
const LEVELS: (f32, f32) = (20.0, 0.5);
const LEVEL_BINS: usize = 81;

/// A template is made from so many bursts, so that its own noise matters less.
const TEMPLATE_BURSTS: u64 = 2;

/// The least width in degrees with which likenesses are smoothed before their peak is taken.
const SMOOTHING: f64 = 2.0;

/// For each band: its two histograms, joined and of unit length, or empty.
pub struct Histograms(Vec<[f32; LAGS + LEVEL_BINS]>);

pub struct Model {
    periphery: Periphery,
    weights: Vec<f32>,
}

/// The weight of a band (Stern, Zeiberg and Trahiotis 1988).
fn weight(hertz: f64) -> f64 {
    let f = hertz.min(1200.0);
    10f64.powf(-(-9.383e-2 * f + 1.126e-4 * f * f - 3.992e-8 * f.powi(3)) / 10.0)
}

/// Spreads one count over the nearest bins, so that close values are alike.
fn count(histogram: &mut [f32], at: f32) {
    let nearest = at.round() as usize;
    for (bin, sum) in histogram
        .iter_mut()
        .enumerate()
        .take(nearest + 3)
        .skip(nearest.saturating_sub(2))
    {
        *sum += (2.0 - (bin as f32 - at).abs()).max(0.0);
    }
}

impl Model {
    pub fn new() -> Self {
        Self {
            periphery: Periphery::new(BURST),
            weights: (0..BANDS)
                .map(|own| weight(periphery::centre(own)) as f32)
                .collect(),
        }
    }

    /// Of bursts through these responses, one for each seed.
    fn histograms(&self, responses: &[Vec<f32>], seeds: impl Iterator<Item = u64>) -> Histograms {
        let mut all = vec![[0.0; LAGS + LEVEL_BINS]; BANDS];
        let start = onset(&responses[0]).min(onset(&responses[1]));
        for mut random in seeds.map(seeded) {
            let burst: Vec<f32> = (0..BURST).map(|_| noise(&mut random)).collect();
            let ears = [0, 1].map(|ear| {
                let response = &responses[ear][..responses[ear].len().min(start + BURST)];
                convolve(&burst, response)[start..][..BURST].to_vec()
            });
            self.periphery.listen(ears, &mut |Glimpse {
                                                  band,
                                                  lag,
                                                  level_db,
                                              }| {
                let (times, levels) = all[band].split_at_mut(LAGS);
                count(times, lag);
                count(
                    levels,
                    (level_db.clamp(-LEVELS.0, LEVELS.0) + LEVELS.0) / LEVELS.1,
                );
            });
        }
        for band in &mut all {
            let length = band
                .iter()
                .map(|own| own * own)
                .sum::<f32>()
                .sqrt()
                .max(1e-9);
            band.iter_mut().for_each(|own| *own /= length);
        }
        Histograms(all)
    }

    /// Of a known direction's anechoic responses. No stimulus has the noise that it is made with.
    pub fn template(&self, responses: &[Vec<f32>]) -> Histograms {
        self.histograms(responses, (0..TEMPLATE_BURSTS).map(|own| !own))
    }

    /// How much a source with these responses is like each whole degree from the nose. The
    /// `templates` rise in azimuth.
    pub fn likeness(
        &self,
        responses: &[Vec<f32>],
        seed: u32,
        templates: &[(f64, Histograms)],
    ) -> Vec<f64> {
        let heard = self.histograms(responses, [seed.into()].into_iter());
        let like = |(_, template): &(f64, Histograms)| -> f64 {
            let bands = heard.0.iter().zip(&template.0).zip(&self.weights);
            bands
                .map(|((a, b), weight)| {
                    f64::from(weight * a.iter().zip(b).map(|(a, b)| a * b).sum::<f32>())
                })
                .sum()
        };
        let (known, count): (Vec<f64>, _) = (templates.iter().map(like).collect(), templates.len());
        let between = |degrees: f64| {
            let above = templates.partition_point(|own| own.0 <= degrees);
            let (below, above) = ((above + count - 1) % count, above % count);
            let [past, gap] = [degrees, templates[above].0]
                .map(|own| (own - templates[below].0).rem_euclid(360.0));
            known[below] + (known[above] - known[below]) * past / gap.max(1e-9)
        };
        (0..360).map(f64::from).map(between).collect()
    }
}

/// The highest place of a curve over whole degrees, after smoothing it over `width` degrees.
fn summit(curve: &[f64], width: f64) -> f64 {
    let reach = (3.0 * width) as i32;
    let smooth = |n: i32| -> f64 {
        let term = |k: i32| {
            curve[(n + k).rem_euclid(360) as usize] * (-0.5 * (f64::from(k) / width).powi(2)).exp()
        };
        (-reach..=reach).map(term).sum()
    };
    let (_, top) = (0..360)
        .map(|n| (smooth(n), n))
        .fold(
            (f64::MIN, 0),
            |best, own| if own.0 > best.0 { own } else { best },
        );
    let [before, at, after] = [-1, 0, 1].map(|own| smooth(top + own));
    f64::from(top) + (before - after) / (2.0 * (before - 2.0 * at + after)).min(-1e-12)
}

pub struct Heard {
    /// In the room.
    pub azimuth: f64,
    /// The circular standard deviation of the single yaws' directions, each on the right side of
    /// its front/back mirror.
    pub spread: f64,
    /// Over whole degrees in the room, with a peak of 1.
    pub curve: Vec<f64>,
}

/// From each yaw's likeness. Templates lie about `spacing` degrees apart.
pub fn heard(likenesses: &[(f64, Vec<f64>)], spacing: f64) -> Heard {
    let width = SMOOTHING.max(spacing / 2.0);
    let in_room = |degrees: usize| {
        stats::mean(likenesses.iter().map(|(yaw, own)| {
            let at = (degrees as f64 - yaw).rem_euclid(360.0);
            own[at as usize % 360] * (1.0 - at.fract()) + own[(at as usize + 1) % 360] * at.fract()
        }))
    };
    let curve: Vec<f64> = (0..360).map(in_room).collect();
    let (azimuth, highest) = (
        summit(&curve, width),
        stats::max(curve.iter().copied()).max(1e-12),
    );
    let single = |(yaw, own): &(f64, Vec<f64>)| {
        yaw + circular::unconfused(summit(own, width), azimuth - yaw).0
    };
    Heard {
        azimuth: wrap(azimuth),
        spread: circular::spread(&likenesses.iter().map(single).collect::<Vec<_>>()),
        curve: curve.iter().map(|own| own / highest).collect(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bands_thresholds_and_weights_have_the_worked_values() {
        assert!((periphery::centre(19) - 1568.9).abs() < 0.5);
        for (band, expected) in [(0, 0.1393), (9, 0.7769), (19, 0.9502)] {
            assert!((periphery::least_coherence(band) - expected).abs() < 5e-5);
        }
        for (hertz, expected) in [
            (100.0, 6.76),
            (600.0, 274.46),
            (1200.0, 87.78),
            (5000.0, 87.78),
        ] {
            assert!((weight(hertz) - expected).abs() < 0.006);
        }
    }

    /// At a yaw of 10°, a source at 45° peaks at 35° and 145°, which are 45° and 155° in the room.
    #[test]
    fn turning_the_head_leaves_the_true_one_of_two_mirror_images() {
        let likeness = |yaw: f64| {
            let bump = |n: i32, at: f64| (-(wrap(f64::from(n) - at) / 4.0).powi(2)).exp();
            (
                yaw,
                (0..360)
                    .map(|n| bump(n, 45.0 - yaw) + 1.2 * bump(n, 135.0 + yaw))
                    .collect(),
            )
        };
        assert!((heard(&[likeness(10.0)], 2.0).azimuth - 155.0).abs() < 0.01);
        let both = heard(&[likeness(10.0), likeness(-20.0)], 2.0);
        assert!((both.azimuth - 45.0).abs() < 0.01 && both.spread < 0.01);
    }
}
