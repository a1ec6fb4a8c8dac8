//! Measures the CPU load of the audio thread: how long each callback takes, as a share of the time
//! that its samples last.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use serde::Serialize;

use crate::stats::rounded;

/// The histogram has this many bins for a load of 100 %.
const BINS_PER_PERIOD: usize = 10_000;

/// The histogram ends at a load of 200 %. Slower callbacks count in its last bin.
const BINS: usize = 2 * BINS_PER_PERIOD;

/// The time spent in callbacks, in percent of the time that they cover.
#[derive(Clone, Debug, Serialize)]
pub struct CpuLoad {
    pub callbacks: u64,
    pub mean_percent: f64,
    /// The 99.9th percentile.
    pub p999_percent: f64,
    pub worst_percent: f64,
}

/// The audio thread adds to this histogram without blocking, and any thread may read it.
pub struct LoadHistogram {
    counts: Vec<AtomicU64>,
    /// The sum of all loads, in bins.
    sum: AtomicU64,
    /// The highest load, in bins.
    worst: AtomicU64,
}

impl LoadHistogram {
    pub fn new() -> Self {
        Self {
            counts: (0..BINS).map(|_| AtomicU64::new(0)).collect(),
            sum: AtomicU64::new(0),
            worst: AtomicU64::new(0),
        }
    }

    /// Counts a callback. A `load` of 1 means that it took as long as its samples last.
    pub fn add(&self, load: f64) {
        let bin = (load * BINS_PER_PERIOD as f64).round() as usize;
        self.counts[bin.min(BINS - 1)].fetch_add(1, Relaxed);
        self.sum.fetch_add(bin as u64, Relaxed);
        self.worst.fetch_max(bin as u64, Relaxed);
    }

    pub fn summary(&self) -> CpuLoad {
        let counts: Vec<u64> = self
            .counts
            .iter()
            .map(|count| count.load(Relaxed))
            .collect();
        let callbacks: u64 = counts.iter().sum();
        let percent = |bins: f64| rounded(100.0 * bins / BINS_PER_PERIOD as f64, 2);
        CpuLoad {
            callbacks,
            mean_percent: percent(self.sum.load(Relaxed) as f64 / callbacks.max(1) as f64),
            p999_percent: percent(highest_bin_without(&counts, callbacks / 1000) as f64),
            worst_percent: percent(self.worst.load(Relaxed) as f64),
        }
    }
}

/// The highest bin that is in use when the `ignored` slowest callbacks are left out.
fn highest_bin_without(counts: &[u64], ignored: u64) -> usize {
    let mut from_top = 0;
    for (bin, count) in counts.iter().enumerate().rev() {
        from_top += count;
        if from_top > ignored {
            return bin;
        }
    }
    0
}
