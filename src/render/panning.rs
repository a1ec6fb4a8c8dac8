//! Gains that place a source at azimuth θ among loudspeakers at φ, in the horizontal plane.
//!
//! ```text
//! VBAP (Pulkki 1997):   g ∝ [sin(φ2 − θ), sin(θ − φ1)] on the enclosing pair, with Σg² = 1
//! Ambisonics:           g = pinv([y(φ1) … y(φS)]) diag(w) y(θ)
//!                       y(θ) = [1, cos θ, sin θ, …, cos Mθ, sin Mθ]
//! ```

use std::f64::consts::{PI, SQRT_2};

use nalgebra::{DMatrix, DVector};
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::geometry::wrap;

/// In Hz: where a dual-band decoder changes its gains (Satongar 2016).
pub const CROSSOVER: f64 = 380.0;

/// Enough for 256 loudspeakers.
pub const HIGHEST_ORDER: u32 = 128;

/// Gains whose squares sum to more than this are loud. On a regular ring they sum to 1 or less.
pub const LOUD: f64 = 2.0;

/// Smaller singular values are dropped: they belong to harmonics that the layout cannot tell apart.
const SINGULAR: f64 = 1e-9;

/// In degrees. Closer directions are the same.
const SAME: f64 = 1e-6;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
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
    #[value(alias = "in-phase")]
    Cardioid,
}

/// One for each loudspeaker.
#[derive(Clone, Debug)]
pub struct Gains {
    /// At all frequencies, unless there are others for the high ones.
    pub low: Vec<f64>,
    pub high: Option<Vec<f64>>,
}

impl Gains {
    pub fn times(&self, factor: f64) -> Self {
        let scaled = |own: &Vec<f64>| own.iter().map(|gain| factor * gain).collect();
        Self {
            low: scaled(&self.low),
            high: self.high.as_ref().map(scaled),
        }
    }

    /// Of one loudspeaker at a frequency, without the crossover's phase, which all of them share.
    pub fn at(&self, speaker: usize, hertz: f64) -> f64 {
        let (low, above) = (self.low[speaker], (hertz / CROSSOVER).powi(2));
        self.high
            .as_ref()
            .map_or(low, |high| (low + above * high[speaker]) / (1.0 + above))
    }

    /// The same among so many loudspeakers, of which its own have these indices.
    pub fn spread(&self, indices: &[usize], count: usize) -> Self {
        let spread = |own: &Vec<f64>| {
            let mut all = vec![0.0; count];
            indices
                .iter()
                .zip(own)
                .for_each(|(n, gain)| all[*n] = *gain);
            all
        };
        Self {
            low: spread(&self.low),
            high: self.high.as_ref().map(spread),
        }
    }
}

/// Also whether a pair encloses the source. If none within less than 180° does, the nearest
/// loudspeaker plays alone.
pub fn vbap(speakers: &[f64], azimuth: f64) -> Result<(Gains, bool)> {
    for (n, own) in speakers.iter().enumerate() {
        if speakers[..n]
            .iter()
            .any(|other| wrap(own - other).abs() < SAME)
        {
            return Err(Error::input(format!(
                "two loudspeakers are at azimuth {own}, so VBAP cannot choose between them"
            )));
        }
    }
    // The nearest to one side, and the degrees to it.
    let neighbour = |side: f64| {
        let away = speakers
            .iter()
            .map(|own| (side * (own - azimuth)).rem_euclid(360.0));
        let nearest = away.enumerate().min_by(|a, b| a.1.total_cmp(&b.1));
        nearest.ok_or_else(|| Error::input("there is no loudspeaker to pan on"))
    };
    let ((left, to_left), (right, to_right)) = (neighbour(1.0)?, neighbour(-1.0)?);

    let mut low = vec![0.0; speakers.len()];
    let on_one = to_left.min(to_right) < SAME;
    let between = to_left + to_right < 180.0 - SAME;
    if between && !on_one {
        (low[left], low[right]) = (to_right.to_radians().sin(), to_left.to_radians().sin());
    } else {
        low[if to_left <= to_right { left } else { right }] = 1.0;
    }
    let low = unit_energy(low);
    Ok((Gains { low, high: None }, between || on_one))
}

fn harmonics(degrees: f64, order: u32, weight: &dyn Fn(u32) -> f64) -> DVector<f64> {
    let term = |n: usize, _| {
        let m = n.div_ceil(2) as u32;
        let (sin, cos) = (f64::from(m) * degrees.rem_euclid(360.0).to_radians()).sin_cos();
        weight(m)
            * if n > 0 && n.is_multiple_of(2) {
                sin
            } else {
                cos
            }
    };
    DVector::from_fn(2 * order as usize + 1, term)
}

fn decoder(speakers: &[f64], order: u32) -> Option<DMatrix<f64>> {
    let columns: Vec<_> = speakers
        .iter()
        .map(|own| harmonics(*own, order, &|_| 1.0))
        .collect();
    let parts = DMatrix::from_columns(&columns).try_svd(true, true, f64::EPSILON, 100_000)?;
    parts.pseudo_inverse(SINGULAR).ok()
}

/// The highest order that there are enough loudspeakers for, and that is loud from no direction.
/// It is 1 at least.
pub fn natural_order(speakers: &[f64]) -> u32 {
    let is_calm = |order: &u32| {
        let energy = |decoder: &DMatrix<f64>, degrees: u16| {
            (decoder * harmonics(degrees.into(), *order, &|_| 1.0)).norm_squared()
        };
        decoder(speakers, *order)
            .is_some_and(|own| (0..360).all(|degrees| energy(&own, degrees) <= LOUD))
    };
    let orders: Vec<u32> = (2..=(speakers.len().saturating_sub(1) / 2) as u32).collect();
    1 + orders.partition_point(is_calm) as u32
}

pub fn ambisonics(speakers: &[f64], azimuth: f64, order: u32, weights: Weights) -> Result<Gains> {
    let source = |weight: &dyn Fn(u32) -> f64| vec![harmonics(azimuth, order, weight)];
    Ok(decode(speakers, order, weights, &source, &[1.0])?.remove(0))
}

/// The gains of the first-order signals 1, cos θ and sin θ.
pub fn b_format(speakers: &[f64], weights: Weights) -> Result<Vec<Gains>> {
    let signals = |weight: &dyn Fn(u32) -> f64| {
        (0..3)
            .map(|n| DVector::from_fn(3, |row, _| f64::from(row == n) * weight(n.min(1) as u32)))
            .collect()
    };
    decode(speakers, 1, weights, &signals, &[1.0, 0.5, 0.5])
}

/// `signals` gives each one's weighted harmonics, and `powers` their mean squares.
fn decode(
    speakers: &[f64],
    order: u32,
    weights: Weights,
    signals: &Signals,
    powers: &[f64],
) -> Result<Vec<Gains>> {
    let decoder = match weights {
        Weights::Cardioid => {
            let row = |own: &f64| {
                harmonics(*own, order, &|m| {
                    f64::from(1 + m.min(1)) / speakers.len() as f64
                })
                .transpose()
            };
            DMatrix::from_rows(&speakers.iter().map(row).collect::<Vec<_>>())
        }
        _ => decoder(speakers, order)
            .ok_or_else(|| Error::input("no decoder can be found for these loudspeakers"))?,
    };
    let decode = |weight: &dyn Fn(u32) -> f64| -> Vec<DVector<f64>> {
        signals(weight).iter().map(|own| &decoder * own).collect()
    };

    let basic = decode(&|_| 1.0);
    let mut max_re = decode(&|m| (f64::from(m) * PI / f64::from(2 * order + 2)).cos());
    let energy: f64 = max_re
        .iter()
        .zip(powers)
        .map(|(own, power)| power * own.norm_squared())
        .sum();
    max_re
        .iter_mut()
        .for_each(|own| *own /= energy.sqrt().max(SINGULAR));
    let in_phase = |m: u32| {
        (1..=m)
            .map(|k| f64::from(order + 1 - k) / f64::from(order + k))
            .product()
    };
    let (low, high) = match weights {
        Weights::Basic => (basic, None),
        Weights::MaxRe => (max_re, None),
        Weights::DualBand => (basic, Some(max_re)),
        Weights::Satongar => (decode(&sectoral), None),
        Weights::Cardioid => (decode(&in_phase), None),
    };
    let gains = |n: usize| Gains {
        low: low[n].as_slice().to_vec(),
        high: high.as_ref().map(|own| own[n].as_slice().to_vec()),
    };
    Ok((0..low.len()).map(gains).collect())
}

type Signals<'a> = dyn Fn(&dyn Fn(u32) -> f64) -> Vec<DVector<f64>> + 'a;

/// √2 for order 0, and then the semi-normalised sectoral harmonics' values on the horizon.
fn sectoral(order: u32) -> f64 {
    let squared = (1..=order).map(|k| 1.0 - 0.5 / f64::from(k));
    SQRT_2 * squared.product::<f64>().sqrt()
}

fn unit_energy(gains: Vec<f64>) -> Vec<f64> {
    let norm = gains.iter().map(|gain| gain * gain).sum::<f64>().sqrt();
    gains.iter().map(|gain| gain / norm.max(SINGULAR)).collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    const CROSS: &[f64] = &[0., 90., 180., 270.];
    const OCTAGON: &[f64] = &[0., 45., 90., 135., 180., 225., 270., 315.];
    const ITU: &[f64] = &[0., 30., 110., 250., 330.];

    #[track_caller]
    fn assert_gains(found: &[f64], published: &str) {
        let published: Vec<f64> = published.split(' ').map(|x| x.parse().unwrap()).collect();
        let agree = found
            .iter()
            .zip(&published)
            .all(|(a, b)| (a - b).abs() < 6e-5);
        assert!(agree && found.len() == published.len(), "{found:.4?}");
    }

    /// Tables D.1 to D.3 of Satongar (2016).
    #[test]
    fn the_published_gains_come_out() {
        let half = "0 0 .7071 .7071 0 0 0 0";
        for (speakers, azimuth, published) in [
            (&[30., 330.][..], 20., ".9753 .2211"),
            (&[30., 330.], 15., ".9391 .3437"),
            (&[0., 30.], 20., ".4527 .8917"),
            (OCTAGON, 112.5, half),
            (OCTAGON, 100., "0 0 .9571 .2898 0 0 0 0"),
            (ITU, 290., "0 0 0 .7071 .7071"),
            (ITU, 190., "0 0 .6604 .7509 0"),
            (ITU, -250., "0 0 1 0 0"),
        ] {
            let (gains, enclosed) = vbap(speakers, azimuth).unwrap();
            assert_gains(&gains.low, published);
            assert!(enclosed);
        }

        use Weights::{Basic, MaxRe, Satongar};
        #[rustfmt::skip]
        let decoders = [
            (CROSS, 20., 1, Basic, ".7198 .4210 -.2198 .0790"),
            (CROSS, 20., 1, MaxRe, ".8234 .5246 -.1163 .1825"),
            (OCTAGON, 20., 3, Basic, ".6764 .5770 -.1975 .1001 -.0434 -.0056 .0645 -.1715"),
            (OCTAGON, 20., 3, MaxRe, ".7429 .6685 -.0202 .0087 -.0063 .0064 -.0093 .0234"),
            (OCTAGON, 112.5, 3, Basic, ".0835 -.1871 .6284 .6284 -.1871 .0835 -.0249 -.0249"),
            (OCTAGON, 112.5, 3, MaxRe, half),
            (CROSS, 0., 1, Satongar, ".8536 .3536 -.1464 .3536"),
            (OCTAGON, 45., 3, Satongar, ".2138 .8409 .2138 -.0397 .1398 -.0544 .1398 -.0397"),
            (CROSS, 115., 2, Satongar, ".0031 .9459 .4257 .0396"),
            (&[45., 135., 225., 315.], 0., 1, Satongar, ".7071 0 0 .7071"),
        ];
        for (speakers, azimuth, order, weights, published) in decoders {
            let gains = ambisonics(speakers, azimuth, order, weights).unwrap();
            assert_gains(&gains.low, published);
        }
    }

    /// Bekkos (2012) on 5.0, and the square of Carlsson (2004).
    #[test]
    fn the_worked_gains_of_the_other_papers_come_out() {
        for (azimuth, published) in [
            (60., "0 .8374 .5466 0 0"),
            (90., "0 .3673 .9301 0 0"),
            (160., "0 0 .7938 .6081 0"),
        ] {
            assert_gains(&vbap(ITU, azimuth).unwrap().0.low, published);
        }
        let square = [45., 135., 225., 315.];
        assert_gains(
            &ambisonics(&square, 45., 1, Weights::Basic).unwrap().low,
            ".75 .25 -.25 .25",
        );
        assert_gains(
            &ambisonics(&square, 45., 1, Weights::Cardioid).unwrap().low,
            ".5 .25 0 .25",
        );
        assert_gains(
            &ambisonics(ITU, 110., 1, Weights::Cardioid).unwrap().low,
            ".1316 .2347 .4 .0468 .0468",
        );
    }

    #[test]
    fn outside_every_pair_the_nearest_loudspeaker_plays() {
        for (speakers, azimuth, expected) in [
            (&[-30., 30.][..], 100., "0 1"),
            (&[-90., 90.], -10., "1 0"),
            (&[10.], 0., "1"),
        ] {
            let (gains, enclosed) = vbap(speakers, azimuth).unwrap();
            assert_gains(&gains.low, expected);
            assert!(!enclosed);
        }
        assert!(vbap(&[-30., 330.], 0.).is_err());
    }

    #[test]
    fn an_uneven_ring_gets_a_lower_order_than_its_count_allows() {
        assert_eq!([CROSS, OCTAGON, ITU].map(natural_order), [1, 3, 1]);
    }

    proptest! {
        #![proptest_config(crate::testing::seeded())]

        #[test]
        fn a_regular_ring_of_any_order_has_the_closed_form(
            order in 0..24u32,
            spare in 1..4u32,
            azimuth in -360.0..360.0f64,
        ) {
            let count = f64::from(2 * order + spare);
            let ring: Vec<f64> = (0..2 * order + spare).map(|n| 360.0 * f64::from(n) / count).collect();
            let gains = ambisonics(&ring, azimuth, order, Weights::Basic).unwrap();
            for (gain, own) in gains.low.iter().zip(&ring) {
                let term = |m: u32| (f64::from(m) * (own - azimuth).to_radians()).cos();
                let expected = (1.0 + 2.0 * (1..=order).map(term).sum::<f64>()) / count;
                prop_assert!((gain - expected).abs() < 1e-9);
            }
        }
    }
}
