//! The binaural localisation model of Satongar (2016).
//!
//! Each auditory band gives histograms of its time and level differences, from the moments in which
//! the ears are coherent. Those are correlated with the histograms of known directions, which are
//! called templates. The mean over many yaws then leaves the true direction, since only its
//! front/back mirror image moves with the head.

mod correlation;
mod direction;
mod periphery;

pub use self::direction::perceived_direction;

use self::correlation::{Glimpse, LAGS};
use self::periphery::Periphery;
use crate::dsp::convolve::convolve;
use crate::dsp::{noise, onset, seeded};

/// The sample rate at which the model runs.
pub const RATE: u32 = 48000;

/// The length of the model's noise burst, in samples.
pub const BURST: usize = 3000;

/// The number of auditory bands.
const BANDS: usize = 44;

/// This number of bands run side by side, which lets the compiler use vector instructions.
const LANES: usize = 8;
type Lanes = [f32; LANES];

/// The level histogram reaches this far to either side of 0 dB.
const LEVEL_RANGE_DB: f32 = 20.0;
const LEVEL_BIN_DB: f32 = 0.5;
const LEVEL_BINS: usize = 81;

/// A template is made from this number of bursts, so that it depends less on their noise.
const TEMPLATE_BURSTS: u64 = 2;

/// One band's histogram of time differences, followed by that of level differences.
type BandHistogram = [f32; LAGS + LEVEL_BINS];

/// The histograms of all bands. Each is a vector of unit length, or all zeros.
pub struct Histograms {
    bands: Vec<BandHistogram>,
}

/// Where the model localises a source.
pub struct PerceivedDirection {
    /// The azimuth in the room, in degrees.
    pub azimuth: f64,
    /// The circular standard deviation of the directions at the single yaws, after front/back
    /// confusions have been undone.
    pub spread: f64,
    /// The mean likeness at each whole degree in the room, scaled to a peak of 1.
    pub curve: Vec<f64>,
}

pub struct LocalisationModel {
    periphery: Periphery,
    band_weights: Vec<f32>,
}

/// The weight of a band (Stern, Zeiberg and Trahiotis 1988).
fn weight(hertz: f64) -> f64 {
    let f = hertz.min(1200.0);
    10f64.powf(-(-9.383e-2 * f + 1.126e-4 * f * f - 3.992e-8 * f.powi(3)) / 10.0)
}

/// Counts one value at the fractional bin `at`. The count is spread over the nearest bins, so that
/// close values give similar histograms.
fn count(histogram: &mut [f32], at: f32) {
    let nearest = at.round() as usize;
    let bins = histogram.iter_mut().enumerate();
    for (bin, sum) in bins.take(nearest + 3).skip(nearest.saturating_sub(2)) {
        *sum += (2.0 - (bin as f32 - at).abs()).max(0.0);
    }
}

fn count_glimpse(histogram: &mut BandHistogram, glimpse: &Glimpse) {
    let (times, levels) = histogram.split_at_mut(LAGS);
    count(times, glimpse.lag);
    let level_db = glimpse.level_db.clamp(-LEVEL_RANGE_DB, LEVEL_RANGE_DB);
    count(levels, (level_db + LEVEL_RANGE_DB) / LEVEL_BIN_DB);
}

fn dot(a: &BandHistogram, b: &BandHistogram) -> f32 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

impl LocalisationModel {
    pub fn new() -> Self {
        Self {
            periphery: Periphery::new(BURST),
            band_weights: (0..BANDS)
                .map(|band| weight(periphery::centre(band)) as f32)
                .collect(),
        }
    }

    /// The template of a known direction, from its anechoic responses.
    pub fn template(&self, responses: &[Vec<f32>]) -> Histograms {
        // These seeds lie beyond any `u32`, so no stimulus has the same noise as a template.
        let seeds = (0..TEMPLATE_BURSTS).map(|burst| u64::MAX - burst);
        self.histograms(responses, seeds)
    }

    /// How much a source with these responses is like a source at each whole degree from the nose.
    /// The `templates` come with their azimuths, in ascending order.
    pub fn likeness(
        &self,
        responses: &[Vec<f32>],
        seed: u32,
        templates: &[(f64, Histograms)],
    ) -> Vec<f64> {
        let source = self.histograms(responses, [u64::from(seed)]);
        let mut azimuths = Vec::new();
        let mut likenesses = Vec::new();
        for (azimuth, template) in templates {
            azimuths.push(*azimuth);
            likenesses.push(self.correlation(&source, template));
        }
        (0..360)
            .map(|degrees| interpolate_on_circle(&azimuths, &likenesses, f64::from(degrees)))
            .collect()
    }

    /// The histograms of noise bursts through the two ears' responses, with one burst for each seed.
    fn histograms(
        &self,
        responses: &[Vec<f32>],
        seeds: impl IntoIterator<Item = u64>,
    ) -> Histograms {
        let mut bands = vec![[0.0; LAGS + LEVEL_BINS]; BANDS];
        let start = onset(&responses[0]).min(onset(&responses[1]));
        for seed in seeds {
            let mut random = seeded(seed);
            let burst: Vec<f32> = (0..BURST).map(|_| noise(&mut random)).collect();
            let ears = [0, 1].map(|ear| {
                let response = &responses[ear][..responses[ear].len().min(start + BURST)];
                convolve(&burst, response)[start..][..BURST].to_vec()
            });
            self.periphery.listen(ears, &mut |glimpse| {
                count_glimpse(&mut bands[glimpse.band], &glimpse)
            });
        }
        for histogram in &mut bands {
            let length = dot(histogram, histogram).sqrt().max(1e-9);
            for bin in histogram {
                *bin /= length;
            }
        }
        Histograms { bands }
    }

    /// The weighted sum, over the bands, of the correlations between two sets of histograms.
    fn correlation(&self, source: &Histograms, template: &Histograms) -> f64 {
        let pairs = source.bands.iter().zip(&template.bands);
        pairs
            .zip(&self.band_weights)
            .map(|((a, b), weight)| f64::from(weight * dot(a, b)))
            .sum()
    }
}

/// Interpolates linearly between `values` at ascending `azimuths`, around the circle.
fn interpolate_on_circle(azimuths: &[f64], values: &[f64], degrees: f64) -> f64 {
    let count = azimuths.len();
    let passed = azimuths.partition_point(|azimuth| *azimuth <= degrees);
    let below = (passed + count - 1) % count;
    let above = passed % count;
    let past_below = (degrees - azimuths[below]).rem_euclid(360.0);
    let gap = (azimuths[above] - azimuths[below]).rem_euclid(360.0);
    values[below] + (values[above] - values[below]) * past_below / gap.max(1e-9)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::wrap;

    #[test]
    fn bands_thresholds_and_weights_have_the_worked_values() {
        assert!((periphery::centre(19) - 1568.9).abs() < 0.5);
        for (band, expected) in [(0, 0.1393), (9, 0.7769), (19, 0.9502)] {
            assert!((correlation::least_coherence(band) - expected).abs() < 5e-5);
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
        assert!((perceived_direction(&[likeness(10.0)], 2.0).azimuth - 155.0).abs() < 0.01);
        let both = perceived_direction(&[likeness(10.0), likeness(-20.0)], 2.0);
        assert!((both.azimuth - 45.0).abs() < 0.01 && both.spread < 0.01);
    }
}
