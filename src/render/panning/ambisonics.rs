//! Horizontal Ambisonics of order M. For a source at azimuth θ, S loudspeakers at φ, and a weight w
//! for the harmonics of each order:
//!
//! ```text
//! g = pinv([y(φ1) … y(φS)]) diag(w) y(θ)
//! y(θ) = [1, cos θ, sin θ, …, cos Mθ, sin Mθ]
//! ```

use std::f64::consts::{PI, SQRT_2};

use nalgebra::{DMatrix, DVector};

use super::{Gains, LOUD, SMALLEST_NORM, Weights};
use crate::error::{Error, Result};

/// Smaller singular values are dropped: they belong to harmonics that the loudspeakers cannot tell
/// apart.
const SMALLEST_SINGULAR_VALUE: f64 = 1e-9;

/// The singular value decomposition gives up after this number of iterations.
const MOST_SVD_ITERATIONS: usize = 100_000;

/// A signal to be decoded.
struct EncodedSignal {
    /// The signal's share in each harmonic, in the order of y(θ).
    harmonics: DVector<f64>,
    mean_square: f64,
}

/// A decoder for one set of loudspeakers.
pub struct HorizontalDecoder {
    pub order: u32,
    weights: Weights,
    /// A row for each loudspeaker, and a column for each harmonic. It does not hold the weights.
    matrix: DMatrix<f64>,
}

impl HorizontalDecoder {
    pub fn new(speakers: &[f64], order: u32, weights: Weights) -> Result<Self> {
        let matrix = match weights {
            Weights::Cardioid => sampling_decoder(speakers, order),
            _ => pseudo_inverse_decoder(speakers, order)
                .ok_or_else(|| Error::input("no decoder can be found for these loudspeakers"))?,
        };
        Ok(Self {
            order,
            weights,
            matrix,
        })
    }

    /// The gains for a source at `azimuth`.
    pub fn gains(&self, azimuth: f64) -> Gains {
        let source = EncodedSignal {
            harmonics: harmonics(azimuth, self.order),
            mean_square: 1.0,
        };
        self.decode(&[source]).remove(0)
    }

    /// The gains for each of `signals`.
    fn decode(&self, signals: &[EncodedSignal]) -> Vec<Gains> {
        let Self { order, weights, .. } = *self;
        let decode_with = |weight: &dyn Fn(u32) -> f64| -> Vec<DVector<f64>> {
            signals
                .iter()
                .map(|signal| &self.matrix * weighted(&signal.harmonics, weight))
                .collect()
        };
        let max_re = || with_unit_energy(decode_with(&|m| max_re_weight(m, order)), signals);

        let low = match weights {
            Weights::Basic | Weights::DualBand => decode_with(&|_| 1.0),
            Weights::MaxRe => max_re(),
            Weights::Satongar => decode_with(&sectoral_weight),
            Weights::Cardioid => decode_with(&|m| in_phase_weight(m, order)),
        };
        let high = (weights == Weights::DualBand).then(max_re);
        let gains_of = |signal: usize| Gains {
            low: low[signal].as_slice().to_vec(),
            high: high.as_ref().map(|high| high[signal].as_slice().to_vec()),
        };
        (0..signals.len()).map(gains_of).collect()
    }
}

/// The gains for each of the first-order signals 1, cos θ and sin θ.
pub fn b_format(speakers: &[f64], weights: Weights) -> Result<Vec<Gains>> {
    let signal = |harmonic: usize, mean_square: f64| EncodedSignal {
        harmonics: DVector::from_fn(3, |row, _| f64::from(row == harmonic)),
        mean_square,
    };
    let signals = [signal(0, 1.0), signal(1, 0.5), signal(2, 0.5)];
    Ok(HorizontalDecoder::new(speakers, 1, weights)?.decode(&signals))
}

/// The highest order for which there are enough loudspeakers, and whose gains are not too loud for
/// a source in any direction. It is at least 1.
pub fn natural_order(speakers: &[f64]) -> u32 {
    let highest = (speakers.len().saturating_sub(1) / 2) as u32;
    let orders: Vec<u32> = (2..=highest).collect();
    1 + orders.partition_point(|order| is_never_loud(speakers, *order)) as u32
}

fn is_never_loud(speakers: &[f64], order: u32) -> bool {
    let Some(decoder) = pseudo_inverse_decoder(speakers, order) else {
        return false;
    };
    (0..360_u16).all(|azimuth| {
        let gains = &decoder * harmonics(azimuth.into(), order);
        gains.norm_squared() <= LOUD
    })
}

/// Scales the `gains` of all `signals` by one factor, so that together they have an energy of 1.
fn with_unit_energy(mut gains: Vec<DVector<f64>>, signals: &[EncodedSignal]) -> Vec<DVector<f64>> {
    let energy: f64 = gains
        .iter()
        .zip(signals)
        .map(|(signal_gains, signal)| signal.mean_square * signal_gains.norm_squared())
        .sum();
    for signal_gains in &mut gains {
        *signal_gains /= energy.sqrt().max(SMALLEST_NORM);
    }
    gains
}

/// The order m of the harmonic at `index` in y(θ).
fn order_of(index: usize) -> u32 {
    index.div_ceil(2) as u32
}

/// y(θ) for an azimuth in degrees.
fn harmonics(azimuth: f64, order: u32) -> DVector<f64> {
    let radians = azimuth.rem_euclid(360.0).to_radians();
    DVector::from_fn(2 * order as usize + 1, |index, _| {
        let (sin, cos) = (f64::from(order_of(index)) * radians).sin_cos();
        let is_sine = index > 0 && index.is_multiple_of(2);
        if is_sine { sin } else { cos }
    })
}

/// Multiplies each harmonic by the `weight` of its order.
fn weighted(harmonics: &DVector<f64>, weight: &dyn Fn(u32) -> f64) -> DVector<f64> {
    DVector::from_fn(harmonics.len(), |index, _| {
        weight(order_of(index)) * harmonics[index]
    })
}

/// pinv([y(φ1) … y(φS)]), if the decomposition converges.
fn pseudo_inverse_decoder(speakers: &[f64], order: u32) -> Option<DMatrix<f64>> {
    let columns: Vec<_> = speakers
        .iter()
        .map(|azimuth| harmonics(*azimuth, order))
        .collect();
    let svd =
        DMatrix::from_columns(&columns).try_svd(true, true, f64::EPSILON, MOST_SVD_ITERATIONS)?;
    svd.pseudo_inverse(SMALLEST_SINGULAR_VALUE).ok()
}

/// A decoder that aims a virtual microphone at each loudspeaker, whatever the others' places.
fn sampling_decoder(speakers: &[f64], order: u32) -> DMatrix<f64> {
    let weight = |m: u32| {
        let harmonics_of_order = if m == 0 { 1.0 } else { 2.0 };
        harmonics_of_order / speakers.len() as f64
    };
    let rows: Vec<_> = speakers
        .iter()
        .map(|azimuth| weighted(&harmonics(*azimuth, order), &weight).transpose())
        .collect();
    DMatrix::from_rows(&rows)
}

/// cos(mπ / (2M + 2)), which gives the longest energy vector.
fn max_re_weight(m: u32, order: u32) -> f64 {
    (f64::from(m) * PI / f64::from(2 * order + 2)).cos()
}

/// M!² / ((M + m)! (M − m)!), which makes a cardioid of order M.
fn in_phase_weight(m: u32, order: u32) -> f64 {
    (1..=m)
        .map(|k| f64::from(order + 1 - k) / f64::from(order + k))
        .product()
}

/// √2 for m = 0. For higher m, the value of the semi-normalised sectoral harmonic on the horizon.
fn sectoral_weight(m: u32) -> f64 {
    let squared_factors = (1..=m).map(|k| 1.0 - 0.5 / f64::from(k));
    SQRT_2 * squared_factors.product::<f64>().sqrt()
}
