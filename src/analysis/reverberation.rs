//! The decay of a room, after ISO 3382-1: Schroeder's backward integral, cut where the decay meets
//! the noise and continued from there by its late slope (Lundeby et al. 1995).
//!
//! ```text
//! E(t) = ∫ h² from t to the crossing, plus the extrapolated rest
//! T = −60 dB / the slope of 10 log E(t)        C = 10 log ((E(0) − E(te)) / E(te))
//! ```

pub mod fade;

use std::f64::consts::LN_10;

use crate::dsp::energy_db;
use crate::stats::{self, Line};

/// A part of the decay curve, in dB below its start.
#[derive(Clone, Copy)]
pub struct DecayRange {
    from_db: f64,
    to_db: f64,
}

/// The early decay begins just under the start of the curve, where the sound has arrived.
const EDT: DecayRange = DecayRange {
    from_db: 0.1,
    to_db: 10.1,
};
pub const T20: DecayRange = DecayRange {
    from_db: 5.0,
    to_db: 25.0,
};
pub const T30: DecayRange = DecayRange {
    from_db: 5.0,
    to_db: 35.0,
};

/// A range must end this far above the noise, and so must a fit of the late slope.
const ABOVE_NOISE_DB: f64 = 10.0;

/// The late slope is fitted to this much decay.
const LATE_RANGE_DB: f64 = 20.0;

/// The envelope is averaged over the time of this much decay.
const SMOOTHING_DB: f64 = 2.0;

/// The noise and the late slope are each estimated from the other this number of times.
const ITERATIONS: usize = 5;

/// A line is fitted only to at least this number of points.
const LEAST_POINTS: usize = 3;

/// Noise and extrapolation may make up this share of a late energy. Their error is then about 1 dB.
const MOST_DOUBTFUL_SHARE: f64 = 0.35;

/// A decay can hide under the noise, and hold as much energy as the noise does in this time. A late
/// energy must exceed that.
const HIDDEN_DECAY_SECONDS: f64 = 0.25;

/// After the crossing, only what exceeds the noise by this factor counts as sound.
const NOISE_MARGIN: f64 = 1.5;

/// The energy decay curve E(t) of one response in one band.
pub struct Decay {
    /// For each block up to and including the crossing, the energy that is still to come.
    remaining: Vec<f64>,
    /// The energy of the noise in one block.
    noise: f64,
    /// The energy of the sound that was found after the crossing. It exceeds the extrapolated rest
    /// if the late slope is that of a strong direct sound, and the room is close to the noise.
    after_crossing: f64,
    block_seconds: f64,
}

/// The mean of each `width` blocks, in dB.
fn envelope(energies: &[f64], width: usize) -> Vec<f64> {
    let level = |blocks: &[f64]| {
        10.0 * (blocks.iter().sum::<f64>() / width as f64)
            .max(1e-100)
            .log10()
    };
    energies.chunks_exact(width).map(level).collect()
}

fn mean_db(energies: &[f64]) -> f64 {
    envelope(energies, energies.len())[0]
}

/// Fits a falling line, in dB over blocks, to the envelope of this `width`. The fit runs from where
/// the envelope first falls below `top_db` to where it stays below `bottom_db`.
fn fit_slope(energies: &[f64], width: usize, top_db: f64, bottom_db: f64) -> Option<Line> {
    let levels = envelope(energies, width);
    let loudest = (0..levels.len()).max_by(|a, b| levels[*a].total_cmp(&levels[*b]))?;
    let start = loudest + levels[loudest..].iter().position(|level| *level < top_db)?;
    let stays_below = |run: &[f64]| run.iter().all(|level| *level < bottom_db);
    let length = levels[start..].windows(3).position(stays_below);
    let end = length.map_or(levels.len(), |length| start + length);
    let part = &levels[start..end];
    let line = Line::regression(part, (start as f64 + 0.5) * width as f64, width as f64);
    (part.len() >= LEAST_POINTS && line.slope < 0.0).then_some(line)
}

/// A first line from the peak down to near the noise. The `width` is halved until a line fits.
fn fit_whole_decay(energies: &[f64], mut width: usize, noise_db: f64) -> Option<Line> {
    while width > 0 {
        if let Some(line) = fit_slope(energies, width, f64::MAX, noise_db + ABOVE_NOISE_DB) {
            return Some(line);
        }
        width /= 2;
    }
    None
}

/// The block at which `line` has fallen to `level_db`.
fn block_at(line: Line, level_db: f64) -> usize {
    ((level_db - line.at_zero) / line.slope) as usize
}

/// The largest sum by which the first blocks exceed `floor`.
fn energy_above(energies: &[f64], floor: f64) -> f64 {
    let mut sum = 0.0;
    let mut largest: f64 = 0.0;
    for energy in energies {
        sum += energy - floor;
        largest = largest.max(sum);
    }
    largest
}

impl Decay {
    /// `energies` are those of equal blocks from the sound's arrival on, and must end before any
    /// [`fade`]. `smoothing` is a first guess of the seconds over which to average the envelope.
    /// Returns `None` if nothing decays.
    pub fn of(energies: &[f64], block_seconds: f64, smoothing: f64) -> Option<Self> {
        if energies.is_empty() {
            return None;
        }
        let last_tenth = energies.len() * 9 / 10;
        let mut noise_db = mean_db(&energies[last_tenth..]);
        let mut line = fit_whole_decay(energies, (smoothing / block_seconds) as usize, noise_db)?;

        let width = ((-SMOOTHING_DB / line.slope) as usize).max(1);
        for _ in 0..ITERATIONS {
            let noise_start = block_at(line, noise_db - ABOVE_NOISE_DB).min(last_tenth);
            noise_db = mean_db(&energies[noise_start..]);
            let bottom_db = noise_db + ABOVE_NOISE_DB;
            line = fit_slope(energies, width, bottom_db + LATE_RANGE_DB, bottom_db).unwrap_or(line);
        }

        let crossing = block_at(line, noise_db).min(energies.len());
        let crossing_db = line.at_zero + line.slope * crossing as f64;
        let extrapolated_rest = 10f64.powf(crossing_db / 10.0) * 10.0 / (LN_10 * -line.slope);
        let mut remaining = vec![extrapolated_rest; crossing + 1];
        for block in (0..crossing).rev() {
            remaining[block] = remaining[block + 1] + energies[block];
        }
        let noise = 10f64.powf(noise_db / 10.0);
        let decay = Self {
            remaining,
            noise,
            after_crossing: energy_above(&energies[crossing..], NOISE_MARGIN * noise),
            block_seconds,
        };
        decay.reaches(0.0).then_some(decay)
    }

    /// An energy in dB relative to the start of the curve.
    fn level(&self, energy: f64) -> f64 {
        energy_db(energy / self.remaining[0])
    }

    /// Whether the curve falls by `depth` dB well before it meets the noise or the response's end.
    fn reaches(&self, depth: f64) -> bool {
        self.level(self.remaining[self.remaining.len() - 1]) <= -depth - ABOVE_NOISE_DB
    }

    /// Whether an energy is more than the noise could hide, and than the curve leaves out.
    pub fn outweighs_noise(&self, energy: f64) -> bool {
        let hidden = self.noise * HIDDEN_DECAY_SECONDS / self.block_seconds;
        energy >= hidden && MOST_DOUBTFUL_SHARE * energy >= self.after_crossing
    }

    /// Whether the energy from `block` on is measured, and not mostly noise or extrapolation.
    fn is_measured(&self, block: usize) -> bool {
        let crossing = self.remaining.len() - 1;
        let rest = self.remaining[crossing].max(self.after_crossing);
        let doubtful = rest + self.noise * (crossing - block) as f64;
        let energy = self.remaining[block];
        doubtful <= MOST_DOUBTFUL_SHARE * energy && self.outweighs_noise(energy)
    }

    /// The first block at which the curve has fallen by `depth` dB.
    fn first_below(&self, depth: f64) -> usize {
        self.remaining
            .partition_point(|energy| self.level(*energy) > -depth)
    }

    /// The early decay time in seconds. The direct sound alone can take the curve through its range,
    /// so the energy that is left must be checked against the noise.
    pub fn early_time(&self) -> Option<f64> {
        let time = self.time(EDT)?;
        self.is_measured(self.first_below(EDT.to_db))
            .then_some(time)
    }

    /// The reverberation time in seconds, from the slope within a range such as [`T30`].
    pub fn time(&self, range: DecayRange) -> Option<f64> {
        let part = &self.remaining[self.first_below(range.from_db)..self.first_below(range.to_db)];
        let levels: Vec<f64> = part.iter().map(|energy| self.level(*energy)).collect();
        // Direct sound can drop the curve across most of a range at once.
        let spanned_db = stats::max(levels.iter().copied()) - stats::min(levels.iter().copied());
        let is_spanned = spanned_db > (range.to_db - range.from_db) / 4.0;
        (self.reaches(range.to_db) && levels.len() >= LEAST_POINTS && is_spanned)
            .then(|| -60.0 / Line::regression(&levels, 0.0, self.block_seconds).slope)
    }

    /// The energy that comes after `seconds`, or `None` if only noise is left by then.
    pub fn after(&self, seconds: f64) -> Option<f64> {
        let blocks = seconds / self.block_seconds;
        let pair = self.remaining.get(blocks as usize..blocks as usize + 2)?;
        Some(pair[0] + blocks.fract() * (pair[1] - pair[0]))
    }

    /// The ratio in dB of the energy before `seconds` to the energy after that time, or `None`
    /// if the noise leaves the latter in doubt.
    pub fn clarity(&self, seconds: f64) -> Option<f64> {
        let late = self.after(seconds)?;
        self.is_measured((seconds / self.block_seconds) as usize)
            .then(|| energy_db((self.remaining[0] - late) / late))
    }

    /// At most this number of `points` of the curve for a plot, each as seconds and dB.
    pub fn curve(&self, points: usize) -> Vec<(f64, f64)> {
        let all = self.remaining.iter().enumerate();
        all.step_by(self.remaining.len().div_ceil(points))
            .map(|(n, energy)| (n as f64 * self.block_seconds, self.level(*energy)))
            .collect()
    }
}
