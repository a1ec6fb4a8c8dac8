//! Finds clipping and clicks in one microphone's recording of a sweep, of which nothing else is known.

use std::ops::RangeInclusive;

use crate::dsp::{peak, samples};
use crate::stats;

/// A peak in this range has probably been clipped. A higher one comes from a floating-point file.
const CLIPPED_PEAK: RangeInclusive<f32> = 0.999..=1.0;

/// Clipping below full scale shows as samples that pile up at the peak: at least this many, and more
/// than lie between this share of the peak and the peak.
const FEWEST_CLIPPED: usize = 10;
const NEAR_PEAK_SHARE: f32 = 0.95;

/// A sweep is close to one sine for this long.
const BLOCK_SECONDS: f64 = 0.01;

/// A click exceeds its block's median residual by this factor. Recordings in real rooms reach 8, and
/// a loss of 64 samples gives 19 or more.
const CLICK_FACTOR: f64 = 15.0;

/// A click below this share of the recording's peak does no harm.
const FAINTEST_CLICK_SHARE: f64 = 0.01;

/// A sweep may begin and end abruptly, so this much is passed over at both ends.
const EDGE_SECONDS: f64 = 0.02;

pub fn is_clipped(recorded: &[f32]) -> bool {
    // The two limits of a converter differ, so each polarity is judged alone.
    let has_flat_tops = |sign: f32| {
        let heights = recorded.iter().map(|sample| sign * sample);
        let highest = heights.clone().fold(0.0, f32::max);
        let count_from = |least: f32| heights.clone().filter(|height| *height >= least).count();
        let at_peak = count_from(highest);
        let near_peak = count_from(NEAR_PEAK_SHARE * highest) - at_peak;
        at_peak >= FEWEST_CLIPPED && at_peak > near_peak
    };
    CLIPPED_PEAK.contains(&peak(recorded)) || has_flat_tops(1.0) || has_flat_tops(-1.0)
}

/// The time in seconds of the first click, such as lost samples leave. `recorded` is as long as the
/// sweep.
pub fn first_click(recorded: &[f32], rate: u32) -> Option<f64> {
    let block = samples(BLOCK_SECONDS, rate).max(4);
    let edge = samples(EDGE_SECONDS, rate);
    let faintest = FAINTEST_CLICK_SHARE * f64::from(peak(recorded));
    let has_click = |start: &usize| {
        let residuals = residuals_of_sine(&recorded[*start..*start + block]);
        let highest = stats::max(residuals.iter().copied());
        highest > faintest && highest > CLICK_FACTOR * stats::median(residuals)
    };
    let mut starts = (edge..recorded.len().saturating_sub(edge + block)).step_by(block / 2);
    Some(starts.find(has_click)? as f64 / f64::from(rate))
}

/// How far each sample is from `x[n − 1] + x[n + 1] = c x[n]`, which every sine obeys. `c` is fitted
/// by least squares.
fn residuals_of_sine(block: &[f32]) -> Vec<f64> {
    let terms = block
        .windows(3)
        .map(|x| (f64::from(x[1]), f64::from(x[0]) + f64::from(x[2])));
    let product: f64 = terms.clone().map(|(middle, outer)| middle * outer).sum();
    let power: f64 = terms.clone().map(|(middle, _)| middle * middle).sum();
    let factor = product / power.max(f64::MIN_POSITIVE);
    terms
        .map(|(middle, outer)| (outer - factor * middle).abs())
        .collect()
}
