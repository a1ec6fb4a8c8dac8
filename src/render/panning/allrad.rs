//! All-round Ambisonic decoding, or AllRAD (Zotter and Frank 2012). The sound is decoded to a dense
//! grid of virtual loudspeakers, and each of those is panned on the real ones by VBAP:
//!
//! ```text
//! D = Σ a(v) vbap(v) y(v)ᵀ diag((2n + 1) w(n)),   g = D y(source)
//! ```
//!
//! Here y holds the SN3D harmonics, w(n) is the weight of order n, and a(v) starts as the area
//! around the virtual loudspeaker v. That decoder is louder where the real loudspeakers are sparse,
//! by more than 3 dB on 7.1.4. So, beyond the paper, each a(v) is then divided by the level |g| of
//! a source at v.

use nalgebra::{DMatrix, DVector};

use super::spherical_harmonics::{channel_count, order_of_channel, spherical_harmonics};
use super::{Gains, SMALLEST_NORM, Triangulation, Weights};
use crate::error::{Error, Result};
use crate::geometry::Point;
use crate::stats;

/// The highest order of AllRAD. It has 1024 channels.
pub const HIGHEST_ALLRAD_ORDER: u32 = 31;

/// The virtual loudspeakers lie on this many rings, 3° apart. That is half the spacing that the
/// highest order needs.
const GRID_RINGS: u32 = 60;

/// How often the levels are evened out. Further rounds gain less than half a decibel.
const EVENING_ROUNDS: usize = 2;

struct VirtualSpeaker {
    /// The share of the sphere that it stands for, at any scale.
    area: f64,
    harmonics: DVector<f64>,
    /// Its VBAP gain on each real loudspeaker.
    gains: Vec<f64>,
}

/// A decoder from AmbiX to a layout. Over all directions, a source has a mean energy of 1.
#[derive(Clone, Debug)]
pub struct Allrad {
    order: u32,
    /// A row for each channel, and a column for each loudspeaker.
    low: DMatrix<f64>,
    /// The same above the crossover, for a dual-band decoder.
    high: Option<DMatrix<f64>>,
}

impl Allrad {
    pub fn new(layout: &Triangulation, order: u32, weights: Weights) -> Result<Self> {
        if order > HIGHEST_ALLRAD_ORDER {
            return Err(Error::input(format!(
                "AllRAD goes up to order {HIGHEST_ALLRAD_ORDER}, and this is order {order}"
            )));
        }
        let low_weights = match weights {
            Weights::Basic | Weights::DualBand => vec![1.0; order as usize + 1],
            Weights::MaxRe => max_re_weights(order),
            Weights::Cardioid => in_phase_weights(order),
            Weights::Satongar => {
                let message = "--weights satongar is for horizontal Ambisonics, and not for AllRAD";
                return Err(Error::input(message).help("use max-re, basic, dual-band or cardioid"));
            }
        };
        let grid = virtual_speakers(layout, order);
        let is_dual_band = weights == Weights::DualBand;
        Ok(Self {
            order,
            low: even_decoder(&grid, &low_weights),
            high: is_dual_band.then(|| even_decoder(&grid, &max_re_weights(order))),
        })
    }

    /// The gains of each AmbiX channel.
    pub fn channel_gains(&self) -> Vec<Gains> {
        let gains_of = |channel: usize| {
            self.in_each_band(|decoder| decoder.row(channel).iter().copied().collect())
        };
        (0..channel_count(self.order)).map(gains_of).collect()
    }

    /// The gains for a source in this `direction`.
    pub fn gains(&self, direction: Point) -> Gains {
        let harmonics = DVector::from_vec(spherical_harmonics(direction, self.order));
        self.in_each_band(|decoder| decoder.tr_mul(&harmonics).as_slice().to_vec())
    }

    fn in_each_band(&self, gains: impl Fn(&DMatrix<f64>) -> Vec<f64>) -> Gains {
        Gains {
            low: gains(&self.low),
            high: self.high.as_ref().map(gains),
        }
    }
}

/// The order that suits the mean angle between a loudspeaker and its nearest neighbour. As on a
/// regular ring, it is 180° divided by that angle, less 1. It is at least 1.
pub fn natural_allrad_order(speakers: &[Point]) -> u32 {
    let spacing_at = |index: usize| {
        let others = (0..speakers.len()).filter(|other| *other != index);
        stats::min(others.map(|other| speakers[other].degrees_from(speakers[index])))
    };
    let spacing = stats::mean((0..speakers.len()).map(spacing_at));
    let order = (180.0 / spacing - 1.0).round() as u32;
    order.clamp(1, HIGHEST_ALLRAD_ORDER)
}

/// A grid that is symmetric between left and right, front and back, and above and below.
fn virtual_speakers(layout: &Triangulation, order: u32) -> Vec<VirtualSpeaker> {
    let degrees_at = |step: u32| (f64::from(step) + 0.5) * 180.0 / f64::from(GRID_RINGS);
    let mut grid = Vec::new();
    for ring in 0..GRID_RINGS {
        let elevation = degrees_at(ring) - 90.0;
        for step in 0..2 * GRID_RINGS {
            let direction = Point::from_spherical(degrees_at(step), elevation, 1.0);
            grid.push(VirtualSpeaker {
                area: elevation.to_radians().cos(),
                harmonics: DVector::from_vec(spherical_harmonics(direction, order)),
                gains: layout.gains(direction),
            });
        }
    }
    grid
}

/// The decoder with its levels evened out, and with a mean energy of 1.
fn even_decoder(grid: &[VirtualSpeaker], order_weights: &[f64]) -> DMatrix<f64> {
    let mut shares: Vec<f64> = grid.iter().map(|speaker| speaker.area).collect();
    let mut decoder = summed_decoder(grid, &shares, order_weights);
    for _ in 0..EVENING_ROUNDS {
        for (share, speaker) in shares.iter_mut().zip(grid) {
            let level = decoder.tr_mul(&speaker.harmonics).norm();
            *share /= level.max(SMALLEST_NORM);
        }
        decoder = summed_decoder(grid, &shares, order_weights);
    }

    // The harmonics are orthogonal, and those of order n have a mean square of 1 / (2n + 1).
    let mean_energy: f64 = decoder
        .row_iter()
        .enumerate()
        .map(|(channel, row)| row.norm_squared() / (2 * order_of_channel(channel) + 1) as f64)
        .sum();
    decoder / mean_energy.sqrt()
}

/// Dᵀ, with `shares` for a(v).
fn summed_decoder(grid: &[VirtualSpeaker], shares: &[f64], order_weights: &[f64]) -> DMatrix<f64> {
    let mut decoder = DMatrix::zeros(grid[0].harmonics.len(), grid[0].gains.len());
    for (speaker, share) in grid.iter().zip(shares) {
        for (mut column, gain) in decoder.column_iter_mut().zip(&speaker.gains) {
            if *gain > 0.0 {
                column.axpy(share * gain, &speaker.harmonics, 1.0);
            }
        }
    }
    for (channel, mut row) in decoder.row_iter_mut().enumerate() {
        let n = order_of_channel(channel);
        row *= (2 * n + 1) as f64 * order_weights[n];
    }
    decoder
}

/// P(n, cos(137.9° / (N + 1.51))) for each order n up to N, which gives the longest energy vector.
fn max_re_weights(order: u32) -> Vec<f64> {
    let degrees_from_zenith = 137.9 / (f64::from(order) + 1.51);
    let direction = Point::from_spherical(0.0, 90.0 - degrees_from_zenith, 1.0);
    // The harmonics with m = 0 are the Legendre polynomials.
    let harmonics = spherical_harmonics(direction, order);
    (0..=order as usize).map(|n| harmonics[n * n + n]).collect()
}

/// N! (N + 1)! / ((N + n + 1)! (N − n)!) for each order n up to N, which makes a cardioid.
fn in_phase_weights(order: u32) -> Vec<f64> {
    let factor = |k: u32| f64::from(order + 1 - k) / f64::from(order + 1 + k);
    (0..=order).map(|n| (1..=n).map(factor).product()).collect()
}
