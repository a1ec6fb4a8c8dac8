//! The decay of a room, after ISO 3382-1: Schroeder's backward integral, cut where the decay meets
//! the noise and continued from there by its late slope (Lundeby et al. 1995).
//!
//! ```text
//! E(t) = ∫ h² from t to the crossing, plus the extrapolated rest
//! T = −60 dB / the slope of 10 log E(t)        C = 10 log ((E(0) − E(te)) / E(te))
//! ```

use std::f64::consts::LN_10;

use crate::dsp::energy_db;
use crate::stats::{self, Line};

/// In dB below the start. The early decay begins just under it, where the sound has arrived.
pub const EDT: [f64; 2] = [0.1, 10.1];
pub const T20: [f64; 2] = [5.0, 25.0];
pub const T30: [f64; 2] = [5.0, 35.0];

/// In dB: a range must end this far above the noise, and so must a fit of the late slope.
const ABOVE_NOISE: f64 = 10.0;
const LATE_RANGE: f64 = 20.0;

/// The envelope is averaged over so many dB of decay.
const SMOOTHING_DB: f64 = 2.0;
const ROUNDS: usize = 5;

pub struct Decay {
    /// Per block: the energy that is still to come, up to the crossing and at it.
    remaining: Vec<f64>,
    block_seconds: f64,
}

/// The level of the mean of each `width` blocks.
fn envelope(energies: &[f64], width: usize) -> Vec<f64> {
    let level = |own: &[f64]| 10.0 * (own.iter().sum::<f64>() / width as f64).max(1e-100).log10();
    energies.chunks_exact(width).map(level).collect()
}

fn mean_db(energies: &[f64]) -> f64 {
    envelope(energies, energies.len())[0]
}

/// The falling line, in dB over blocks, from where the envelope is first below `top` to where it
/// stays below `bottom`.
fn fit(energies: &[f64], width: usize, [top, bottom]: [f64; 2]) -> Option<Line> {
    let levels = envelope(energies, width);
    let loudest = (0..levels.len()).max_by(|a, b| levels[*a].total_cmp(&levels[*b]))?;
    let start = loudest + levels[loudest..].iter().position(|own| *own < top)?;
    let is_below = |run: &[f64]| run.iter().all(|own| *own < bottom);
    let length = levels[start..].windows(3).position(is_below);
    let part = &levels[start..length.map_or(levels.len(), |own| start + own)];
    let line = Line::regression(part, (start as f64 + 0.5) * width as f64, width as f64);
    (part.len() >= 3 && line.slope < 0.0).then_some(line)
}

impl Decay {
    /// `energies` are those of equal blocks from the sound's arrival on. `smoothing` is the first
    /// guess, in seconds, of what evens out the envelope. `None` if nothing decays.
    pub fn of(energies: &[f64], block_seconds: f64, smoothing: f64) -> Option<Self> {
        let last_tenth = energies.len() * 9 / 10;
        let mut noise = (!energies.is_empty()).then(|| mean_db(&energies[last_tenth..]))?;
        let first = (smoothing / block_seconds) as usize;
        let mut widths =
            std::iter::successors(Some(first), |own| Some(own / 2)).take_while(|own| *own > 0);
        let mut line =
            widths.find_map(|own| fit(energies, own, [f64::MAX, noise + ABOVE_NOISE]))?;

        let width = ((-SMOOTHING_DB / line.slope) as usize).max(1);
        let reaches = |line: Line, level: f64| ((level - line.at_zero) / line.slope) as usize;
        for _ in 0..ROUNDS {
            noise = mean_db(&energies[reaches(line, noise - ABOVE_NOISE).min(last_tenth)..]);
            let bottom = noise + ABOVE_NOISE;
            line = fit(energies, width, [bottom + LATE_RANGE, bottom]).unwrap_or(line);
        }

        let crossing = reaches(line, noise).min(energies.len());
        let level = line.at_zero + line.slope * crossing as f64;
        let mut remaining =
            vec![10f64.powf(level / 10.0) * 10.0 / (LN_10 * -line.slope); crossing + 1];
        for block in (0..crossing).rev() {
            remaining[block] = remaining[block + 1] + energies[block];
        }
        let decay = Self {
            remaining,
            block_seconds,
        };
        decay.reaches(0.0).then_some(decay)
    }

    fn level(&self, energy: f64) -> f64 {
        energy_db(energy / self.remaining[0])
    }

    /// Whether it falls by `depth` dB well before it ends in the noise, or with the response.
    fn reaches(&self, depth: f64) -> bool {
        self.level(self.remaining[self.remaining.len() - 1]) <= -depth - ABOVE_NOISE
    }

    /// The seconds for 60 dB, from the slope within a range such as [`T30`].
    pub fn time(&self, [from, to]: [f64; 2]) -> Option<f64> {
        let first_below = |depth: f64| {
            self.remaining
                .partition_point(|own| self.level(*own) > -depth)
        };
        let part = &self.remaining[first_below(from)..first_below(to)];
        let levels: Vec<f64> = part.iter().map(|own| self.level(*own)).collect();
        // Direct sound can drop the curve across most of a range at once.
        let is_spanned = stats::max(levels.iter().copied()) - stats::min(levels.iter().copied())
            > (to - from) / 4.0;
        (self.reaches(to) && levels.len() >= 3 && is_spanned)
            .then(|| -60.0 / Line::regression(&levels, 0.0, self.block_seconds).slope)
    }

    /// The energy from so many seconds on, unless that is noise.
    pub fn after(&self, seconds: f64) -> Option<f64> {
        let blocks = seconds / self.block_seconds;
        let pair = self.remaining.get(blocks as usize..blocks as usize + 2)?;
        Some(pair[0] + blocks.fract() * (pair[1] - pair[0]))
    }

    /// In dB: the energy before so many seconds against that after them.
    pub fn clarity(&self, seconds: f64) -> Option<f64> {
        let late = self.after(seconds)?;
        Some(energy_db((self.remaining[0] - late) / late))
    }

    /// Seconds and dB, for a picture.
    pub fn curve(&self, points: usize) -> Vec<(f64, f64)> {
        let all = self.remaining.iter().enumerate();
        all.step_by(self.remaining.len().div_ceil(points))
            .map(|(n, own)| (n as f64 * self.block_seconds, self.level(*own)))
            .collect()
    }
}
