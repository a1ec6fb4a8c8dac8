//! Sums up a series of latencies, and compares their mean with the limit.

use std::path::{Path, PathBuf};

use serde::Serialize;

use super::method::LatencyMethod;
use super::series::{Repeat, Series};
use crate::error::{Error, Result};
use crate::finding::Code;
use crate::progress::Progress;
use crate::stats::{self, rounded};
use crate::units::Milliseconds;

/// Fewer repeats give no usable estimate of the spread.
pub const FEWEST_REPEATS: usize = 3;

#[derive(Debug, Serialize)]
pub struct Verdict {
    pub method: LatencyMethod,
    pub mean_ms: f64,
    /// The standard deviation of the repeats.
    pub spread_ms: f64,
    /// The uncertainty of the mean: two standard errors, plus the method's possible bias.
    pub uncertainty_ms: f64,
    /// The mean of the tracker's part of the latency, if the method shows that part.
    pub tracker_ms: Option<f64>,
    pub limit_ms: f64,
    pub passed: bool,
    /// The parts of the latency that the method measures.
    pub includes: &'static str,
    pub repeats: Vec<Repeat>,
    /// The number of tries that gave no latency.
    pub discarded: usize,
    /// The file that the plot goes to.
    pub plot: PathBuf,
}

/// Fails if the series has too few repeats.
pub fn judge(
    series: &Series,
    limit: Milliseconds,
    plot: &Path,
    progress: &dyn Progress,
) -> Result<Verdict> {
    require_enough_repeats(series, progress)?;
    let method = series.method;
    let latencies: Vec<f64> = series
        .repeats
        .iter()
        .map(|repeat| repeat.latency_ms)
        .collect();
    let tracker_parts: Vec<f64> = series
        .repeats
        .iter()
        .filter_map(|repeat| repeat.tracker_ms)
        .collect();
    let mean_ms = rounded(stats::mean(latencies.clone()), 2);
    let spread = stats::deviation(&latencies);
    let two_standard_errors =
        2.0 * spread * (method.repeats_per_observation() / latencies.len() as f64).sqrt();
    Ok(Verdict {
        method,
        mean_ms,
        spread_ms: rounded(spread, 2),
        uncertainty_ms: rounded(method.possible_bias_ms() + two_standard_errors, 2),
        tracker_ms: (!tracker_parts.is_empty()).then(|| rounded(stats::mean(tracker_parts), 2)),
        limit_ms: limit.0,
        passed: mean_ms <= limit.0,
        includes: method.includes(),
        repeats: series.repeats.iter().map(rounded_repeat).collect(),
        discarded: series.discarded,
        plot: plot.to_owned(),
    })
}

fn require_enough_repeats(series: &Series, progress: &dyn Progress) -> Result<()> {
    let count = series.repeats.len();
    let discarded = series.discarded;
    let tries = count + discarded;
    let advice = series.method.advice();
    if count < FEWEST_REPEATS {
        let message =
            format!("{count} of {tries} tries gave a latency, and {FEWEST_REPEATS} are needed");
        return Err(Error::check(message).help(advice));
    }
    if discarded > 0 {
        let message = format!("{discarded} of {tries} tries gave no latency: {advice}");
        progress.warn(Code::TriesDiscarded, message);
    }
    Ok(())
}

fn rounded_repeat(repeat: &Repeat) -> Repeat {
    Repeat {
        seconds: rounded(repeat.seconds, 4),
        latency_ms: rounded(repeat.latency_ms, 2),
        tracker_ms: repeat.tracker_ms.map(|ms| rounded(ms, 2)),
    }
}
