//! Gains that place a source among loudspeakers, by VBAP or by Ambisonics.
//!
//! [`vbap`] and [`HorizontalDecoder`] work in the horizontal plane, and take azimuths in degrees.
//! [`Triangulation`] and [`Allrad`] work on the whole sphere, and take points.

mod allrad;
mod ambisonics;
mod hull;
mod imaginary;
mod region;
mod spherical_harmonics;
#[cfg(test)]
mod tests;
mod triangulation;
mod vbap;

use serde::{Deserialize, Serialize};

pub use allrad::{Allrad, HIGHEST_ALLRAD_ORDER, natural_allrad_order};
pub use ambisonics::{HorizontalDecoder, b_format, natural_order};
pub use triangulation::Triangulation;
pub use vbap::vbap;

/// The frequency in Hz at which a dual-band decoder changes its gains (Satongar 2016).
pub const CROSSOVER: f64 = 380.0;

/// The highest Ambisonic order that is accepted. It is enough for 256 loudspeakers.
pub const HIGHEST_ORDER: u32 = 128;

/// Gains whose squares sum to more than this count as too loud. On a regular ring of loudspeakers,
/// the squares sum to 1 or less.
pub const LOUD: f64 = 2.0;

/// A direction within this many degrees of the horizontal plane counts as lying in it. The same
/// margin holds at the rim of a layout with height.
pub const LEVEL_DEGREES: f64 = 3.0;

/// Gains are never divided by a smaller norm than this, so that silence stays finite.
const SMALLEST_NORM: f64 = 1e-9;

/// How an Ambisonic decoder weights the harmonics of each order m, up to the highest order M.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Weights {
    /// All 1, for the longest velocity vector
    #[default]
    Basic,
    /// cos(mπ / (2M + 2)) at unit energy, for the longest energy vector
    MaxRe,
    /// Basic below 380 Hz and max-rE above
    DualBand,
    /// √2, 1, √(3/4), √(5/8) and so on, as in the localisation tests of Satongar (2016)
    Satongar,
    /// A cardioid aimed at each loudspeaker, so that no gain is negative
    Cardioid,
}

/// A gain for each loudspeaker, in one band or in two.
#[derive(Clone, Debug)]
pub struct Gains {
    /// The gains below [`CROSSOVER`]. Without `high`, they apply at all frequencies.
    pub low: Vec<f64>,
    /// The gains above [`CROSSOVER`], for a dual-band decoder.
    pub high: Option<Vec<f64>>,
}

impl Gains {
    /// These gains, each multiplied by `factor`.
    pub fn times(&self, factor: f64) -> Self {
        let scaled = |gains: &Vec<f64>| gains.iter().map(|gain| factor * gain).collect();
        Self {
            low: scaled(&self.low),
            high: self.high.as_ref().map(scaled),
        }
    }

    /// One loudspeaker's gain at a frequency. The crossover's phase is left out, since it is the
    /// same for all loudspeakers.
    pub fn at(&self, speaker: usize, hertz: f64) -> f64 {
        let low = self.low[speaker];
        let Some(high) = &self.high else {
            return low;
        };
        let high_weight = (hertz / CROSSOVER).powi(2);
        (low + high_weight * high[speaker]) / (1.0 + high_weight)
    }

    /// Places these gains at `indices` among `count` loudspeakers. The other loudspeakers get 0.
    pub fn spread(&self, indices: &[usize], count: usize) -> Self {
        let spread = |gains: &Vec<f64>| {
            let mut all = vec![0.0; count];
            for (index, gain) in indices.iter().zip(gains) {
                all[*index] = *gain;
            }
            all
        };
        Self {
            low: spread(&self.low),
            high: self.high.as_ref().map(spread),
        }
    }
}
