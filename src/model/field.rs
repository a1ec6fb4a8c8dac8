//! The sound field of loudspeakers as monopoles, with no head and no room (Satongar 2016):
//!
//! ```text
//! p(f) = Σ g_j exp(−i 2π f r_j / c) / r_j
//! ```

use std::f64::consts::TAU;

use realfft::num_complex::Complex64;

use crate::dsp::amplitude_db;
use crate::geometry::{Point, SPEED_OF_SOUND};
use crate::stats;

/// Smaller gains are silence, and nearer points are inside a loudspeaker.
const SILENT: f64 = 1e-6;
const NEAREST: f64 = 0.01;

pub struct Field<'a> {
    pub speakers: &'a [Point],
    /// Each one's gain at a frequency.
    pub gains: &'a (dyn Fn(usize, f64) -> f64 + Sync),
    /// The source that they stand for. Levels are relative to it, at the centre.
    pub source: Point,
}

fn monopole(place: Point, point: Point, hertz: f64) -> Complex64 {
    let distance = (place - point).length().max(NEAREST);
    Complex64::from_polar(1.0 / distance, -TAU * hertz * distance / SPEED_OF_SOUND)
}

impl Field<'_> {
    pub fn pressure(&self, point: Point, hertz: f64) -> Complex64 {
        let each = self
            .speakers
            .iter()
            .enumerate()
            .map(|(n, own)| (self.gains)(n, hertz) * monopole(*own, point, hertz));
        each.sum::<Complex64>() * self.source.length()
    }

    /// What the source itself would give.
    pub fn wanted(&self, point: Point, hertz: f64) -> Complex64 {
        monopole(self.source, point, hertz) * self.source.length()
    }

    pub fn response_db(&self, point: Point, hertz: f64) -> f64 {
        amplitude_db(self.pressure(point, hertz).norm())
    }

    /// Relative to the source's own pressure there.
    pub fn error_db(&self, point: Point, hertz: f64) -> f64 {
        amplitude_db((self.pressure(point, hertz) / self.wanted(point, hertz) - 1.0).norm())
    }

    /// The seconds from the first to the last loudspeaker that sounds.
    pub fn arrival_spread(&self, point: Point) -> f64 {
        let sounding = (0..self.speakers.len()).filter(|n| (self.gains)(*n, 1000.0).abs() > SILENT);
        let distances: Vec<f64> = sounding
            .map(|n| (self.speakers[n] - point).length())
            .collect();
        (stats::max(distances.clone()) - stats::min(distances)).max(0.0) / SPEED_OF_SOUND
    }
}
