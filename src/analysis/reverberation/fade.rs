//! Finds how much of a response is a decay in steady noise, which is what Lundeby's method assumes.
//!
//! Deconvolution, a window or a gate makes the end of a response quieter than its noise, and that
//! noise would then pass for a slow decay. The energy of a room in steady noise is a sum of
//! exponentials, so its level never falls faster than it did before: the curve is convex. A fade
//! shows as a knee that stands above the curve's lower convex hull.

use crate::stats;

/// The level is averaged over at least this time, which evens out single reflections.
const LEAST_WINDOW_SECONDS: f64 = 0.03;

/// A running median reaches this number of windows to each side. It removes an echo, whose end
/// would look like a knee.
const MEDIAN_REACH: usize = 2;

/// Reverberation may build up for this long, and so has a knee of its own.
const BUILD_UP_SECONDS: f64 = 0.2;

/// A knee must stand this far above the hull, besides the level's own fluctuation.
const KNEE_DB: f64 = 5.0;

/// Once a gradual fade is cut off at its knee, a smaller knee is enough to cut off the rest of it.
const REST_OF_KNEE_DB: f64 = 2.5;

/// The level of noise with a bandwidth B over a time T fluctuates by about this much over √(BT).
const FLUCTUATION_DB: f64 = 6.0;

/// A fade that begins after this share of a response hardly changes the level of its last tenth.
const HARMLESS_SHARE: f64 = 0.95;

/// A level that falls by less than this in a second would have a decay time above 10 s.
const STALLED_DB_PER_SECOND: f64 = 6.0;

/// Such a level is drifting noise if a decay of this depth comes before it, which is this many
/// times faster and has at least this speed. Otherwise it may be a very large hall.
const DECAY_BEFORE_DB: f64 = 10.0;
const DECAY_BEFORE_RATIO: f64 = 3.5;
const DECAY_BEFORE_DB_PER_SECOND: f64 = 12.0;

/// The energy of one band in windows of equal length.
pub struct Envelope {
    energies: Vec<f64>,
    blocks_per_window: usize,
    window_seconds: f64,
    fluctuation_db: f64,
}

impl Envelope {
    /// `energies` are those of equal blocks from the sound's arrival on. They are averaged over
    /// `smoothing` seconds. `bandwidth` is in Hz.
    pub fn new(energies: &[f64], block_seconds: f64, smoothing: f64, bandwidth: f64) -> Self {
        let window_seconds = smoothing.max(LEAST_WINDOW_SECONDS);
        let blocks_per_window = ((window_seconds / block_seconds) as usize).max(1);
        let windows = energies.chunks_exact(blocks_per_window);
        let sums: Vec<f64> = windows.map(|blocks| blocks.iter().sum()).collect();
        Self {
            energies: running_median(&sums),
            blocks_per_window,
            window_seconds,
            fluctuation_db: FLUCTUATION_DB / (bandwidth * window_seconds).sqrt(),
        }
    }

    /// The block at which the response begins to fade or is cut off, if it does.
    pub fn fade(&self) -> Option<usize> {
        let earliest = (BUILD_UP_SECONDS / self.window_seconds).ceil() as usize;
        let knee_db = KNEE_DB + self.fluctuation_db;
        let mut last_knee_db = knee_db;
        let mut end = self.energies.len();
        loop {
            let levels = falling_levels(&self.energies[..end]);
            let is_fade = |knee: &Knee| {
                let least_db = if knee.is_last { last_knee_db } else { knee_db };
                let is_harmless = (knee.window + 1) as f64 >= HARMLESS_SHARE * end as f64;
                knee.height_db > least_db && knee.window >= earliest && !is_harmless
            };
            let Some(knee) = knees(&levels).into_iter().find(is_fade) else {
                return (end < self.energies.len()).then_some(end * self.blocks_per_window);
            };
            end = knee.window + 1;
            last_knee_db = REST_OF_KNEE_DB + self.fluctuation_db / 2.0;
        }
    }

    /// The block up to which the noise is to be measured: one second after the decay has stalled, or
    /// else `end`. Noise that drifts downwards for longer would pass for a second slope.
    pub fn end_of_steady_noise(&self, end: usize) -> usize {
        let windows = self.energies.len().min(end / self.blocks_per_window);
        let levels = falling_levels(&self.energies[..windows]);
        let second = (1.0 / self.window_seconds) as usize;
        // The first window holds the direct sound, which is no part of the decay.
        let has_stalled = |window: &usize| {
            let fallen_db = levels[1] - levels[*window];
            let speed_before = fallen_db / (window - 1) as f64 * second as f64;
            let speed_after = levels[*window] - levels[window + second];
            speed_after < STALLED_DB_PER_SECOND
                && fallen_db > DECAY_BEFORE_DB
                && speed_before > DECAY_BEFORE_DB_PER_SECOND.max(DECAY_BEFORE_RATIO * speed_after)
        };
        let stall = (2..windows.saturating_sub(second)).find(has_stalled);
        stall.map_or(end, |window| (window + second) * self.blocks_per_window)
    }
}

fn running_median(values: &[f64]) -> Vec<f64> {
    let median = |index: usize| {
        let reach = MEDIAN_REACH.min(index).min(values.len() - 1 - index);
        stats::median(values[index - reach..=index + reach].iter().copied())
    };
    (0..values.len()).map(median).collect()
}

/// The levels in dB of the closest curve that never rises (isotonic regression). A value that
/// exceeds the one before it is pooled with it, so steady noise becomes its mean.
fn falling_levels(energies: &[f64]) -> Vec<f64> {
    struct Pool {
        mean: f64,
        count: usize,
    }

    let mut pools: Vec<Pool> = Vec::new();
    for &mean in energies {
        let mut pool = Pool { mean, count: 1 };
        while let Some(earlier) = pools.pop_if(|earlier| earlier.mean < pool.mean) {
            let sum = earlier.mean * earlier.count as f64 + pool.mean * pool.count as f64;
            pool.count += earlier.count;
            pool.mean = sum / pool.count as f64;
        }
        pools.push(pool);
    }
    let levels =
        |pool: &Pool| std::iter::repeat_n(10.0 * pool.mean.max(1e-100).log10(), pool.count);
    pools.iter().flat_map(levels).collect()
}

/// The point at which a curve stands highest above one edge of its lower convex hull.
struct Knee {
    window: usize,
    height_db: f64,
    /// Whether that edge runs to the curve's end.
    is_last: bool,
}

/// The knees of `levels`, from early to late.
fn knees(levels: &[f64]) -> Vec<Knee> {
    let above_chord = |from: usize, window: usize, to: usize| {
        let share = (window - from) as f64 / (to - from) as f64;
        levels[window] - (levels[from] + share * (levels[to] - levels[from]))
    };
    let mut hull: Vec<usize> = Vec::new();
    for window in 0..levels.len() {
        while let [.., from, corner] = hull[..]
            && above_chord(from, corner, window) >= 0.0
        {
            hull.pop();
        }
        hull.push(window);
    }

    let knee = |edge: &[usize]| {
        let candidates = (edge[0] + 1..edge[1]).map(|window| Knee {
            window,
            height_db: above_chord(edge[0], window, edge[1]),
            is_last: edge[1] + 1 == levels.len(),
        });
        candidates.max_by(|a, b| a.height_db.total_cmp(&b.height_db))
    };
    hull.windows(2).filter_map(knee).collect()
}
