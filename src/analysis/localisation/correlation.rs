//! The running normalised cross-correlation between the ears, and the time and level differences
//! at those moments in which the ears are coherent (Faller and Merimaa 2004).
//!
//! Everything here is inlined, so that it is compiled with the caller's vector instructions.

use std::array::from_fn;

use super::{BANDS, LANES, Lanes, RATE};

/// The longest lag to either side, in samples. It is one millisecond.
const REACH: usize = 48;
pub const LAGS: usize = 2 * REACH + 1;

/// The time constant of the running correlation.
const WINDOW_SECONDS: f64 = 0.01;

/// The correlation is read once in this number of samples.
const STRIDE: usize = 8;

/// The correlation is not used before this sample, since any two signals are coherent at first.
const SETTLED: usize = 3 * REACH;

/// A moment in which the ears are coherent in one band.
pub struct Glimpse {
    pub band: usize,
    /// The time difference in samples, from 0 to [`LAGS`]. It rises as the source moves to the left.
    pub lag: f32,
    pub level_db: f32,
}

/// The ears count as coherent in a band when their correlation exceeds this.
pub fn least_coherence(band: usize) -> f32 {
    1.0 - (-0.15 * (band + 1) as f32).exp()
}

/// The left ear's sample that is compared at time `now` and index `lag`. Whichever ear is earlier
/// at that lag is delayed.
#[inline(always)]
fn left_index(now: usize, lag: usize) -> usize {
    now - lag.saturating_sub(REACH)
}

/// The right ear's sample that is compared at time `now` and index `lag`.
#[inline(always)]
fn right_index(now: usize, lag: usize) -> usize {
    now - REACH.saturating_sub(lag)
}

/// For each sample, one over the root of the running energy, which decays by `keep` per sample.
#[inline(always)]
fn inverse_norms(signal: &[Lanes], keep: f32) -> Vec<Lanes> {
    let mut norms = signal.to_vec();
    let mut energy = [1e-20; LANES];
    for x in &mut norms {
        energy = from_fn(|n| keep * energy[n] + x[n] * x[n]);
        *x = energy;
    }
    for x in norms.as_flattened_mut() {
        *x = 1.0 / x.sqrt();
    }
    norms
}

/// Calls `on_glimpse` for each coherent moment in the bands from `first_band` on, one to a lane.
#[inline(always)]
pub fn find_glimpses(
    left: &[Lanes],
    right: &[Lanes],
    first_band: usize,
    on_glimpse: &mut dyn FnMut(Glimpse),
) {
    let keep = (-1.0 / (WINDOW_SECONDS * f64::from(RATE))).exp() as f32;
    let left_norms = inverse_norms(left, keep);
    let right_norms = inverse_norms(right, keep);
    let thresholds: Lanes = from_fn(|n| least_coherence(first_band + n));

    let mut sums = [[0f32; LANES]; LAGS];
    let mut correlations = [[0f32; LANES]; LAGS];
    for now in (REACH + STRIDE - 1..left.len()).step_by(STRIDE) {
        let mut best = [0f32; LANES];
        // The lags are floats, so that they are selected by the same vector instructions.
        let mut best_lags = [0f32; LANES];
        for (lag, (correlation, sum)) in correlations.iter_mut().zip(&mut sums).enumerate() {
            let left_end = left_index(now, lag);
            let right_end = right_index(now, lag);
            let new_left = &left[left_end + 1 - STRIDE..][..STRIDE];
            let new_right = &right[right_end + 1 - STRIDE..][..STRIDE];
            let mut running = *sum;
            for (a, b) in new_left.iter().zip(new_right) {
                running = from_fn(|n| keep * running[n] + a[n] * b[n]);
            }
            let left_norm = left_norms[left_end];
            let right_norm = right_norms[right_end];
            *sum = running;
            *correlation = from_fn(|n| running[n] * left_norm[n] * right_norm[n]);
            best_lags = from_fn(|n| {
                if correlation[n] > best[n] {
                    lag as f32
                } else {
                    best_lags[n]
                }
            });
            best = from_fn(|n| {
                if correlation[n] > best[n] {
                    correlation[n]
                } else {
                    best[n]
                }
            });
        }

        for (n, band) in (first_band..BANDS).take(LANES).enumerate() {
            let lag = best_lags[n] as usize;
            if now >= SETTLED && best[n] > thresholds[n] && (1..LAGS - 1).contains(&lag) {
                // A parabola through the peak and its neighbours gives the fraction of a sample.
                let before = correlations[lag - 1][n];
                let after = correlations[lag + 1][n];
                let fraction =
                    (before - after) / (2.0 * (before - 2.0 * best[n] + after)).min(-1e-12);
                let left_over_right =
                    right_norms[right_index(now, lag)][n] / left_norms[left_index(now, lag)][n];
                on_glimpse(Glimpse {
                    band,
                    lag: lag as f32 + fraction,
                    level_db: 20.0 * left_over_right.log10(),
                });
            }
        }
    }
}
