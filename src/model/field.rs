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

/// A loudspeaker with a smaller gain than this counts as silent.
const SILENT: f64 = 1e-6;

/// A point that is nearer to a loudspeaker than this, in metres, would lie inside it.
const NEAREST: f64 = 0.01;

/// Loudspeakers that together stand for one source.
pub struct SoundField<'a> {
    pub speakers: &'a [Point],
    /// Gives the gain of the loudspeaker with an index, at a frequency in Hz.
    pub gains: &'a (dyn Fn(usize, f64) -> f64 + Sync),
    /// The place of the source. Levels are relative to what this source would give at the centre.
    pub source: Point,
}

/// The pressure at `point` from a monopole at `place` that gives 1 at one metre.
fn monopole(place: Point, point: Point, hertz: f64) -> Complex64 {
    let distance = (place - point).length().max(NEAREST);
    Complex64::from_polar(1.0 / distance, -TAU * hertz * distance / SPEED_OF_SOUND)
}

impl SoundField<'_> {
    /// The complex pressure that the loudspeakers give at `point`.
    pub fn pressure(&self, point: Point, hertz: f64) -> Complex64 {
        let speakers = self.speakers.iter().enumerate();
        let pressures = speakers
            .map(|(speaker, place)| (self.gains)(speaker, hertz) * monopole(*place, point, hertz));
        pressures.sum::<Complex64>() * self.source.length()
    }

    /// The complex pressure that the source itself would give at `point`.
    pub fn wanted(&self, point: Point, hertz: f64) -> Complex64 {
        monopole(self.source, point, hertz) * self.source.length()
    }

    pub fn response_db(&self, point: Point, hertz: f64) -> f64 {
        amplitude_db(self.pressure(point, hertz).norm())
    }

    /// The error of the pressure at `point`, relative to the pressure that the source would give
    /// there.
    pub fn error_db(&self, point: Point, hertz: f64) -> f64 {
        amplitude_db((self.pressure(point, hertz) / self.wanted(point, hertz) - 1.0).norm())
    }

    /// The seconds between the first and the last arrival at `point`, of the loudspeakers that
    /// sound at 1 kHz.
    pub fn arrival_spread(&self, point: Point) -> f64 {
        let sounding = (0..self.speakers.len()).filter(|n| (self.gains)(*n, 1000.0).abs() > SILENT);
        let distances: Vec<f64> = sounding
            .map(|n| (self.speakers[n] - point).length())
            .collect();
        (stats::max(distances.clone()) - stats::min(distances)).max(0.0) / SPEED_OF_SOUND
    }
}
