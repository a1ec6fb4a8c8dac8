//! Combines the likenesses at several yaws into one perceived direction in the room.
//!
//! A curve here has one value for each whole degree around the circle.

use super::PerceivedDirection;
use crate::geometry::{circular, wrap};
use crate::stats;

/// The least width in degrees with which a curve is smoothed before its peak is taken.
const LEAST_SMOOTHING: f64 = 2.0;

/// Localises a source from pairs of a yaw and the likeness at that yaw. The templates lie about
/// `spacing` degrees apart.
pub fn perceived_direction(likenesses: &[(f64, Vec<f64>)], spacing: f64) -> PerceivedDirection {
    let width = LEAST_SMOOTHING.max(spacing / 2.0);
    let mean_likeness = |room_azimuth: f64| {
        stats::mean(
            likenesses
                .iter()
                .map(|(yaw, curve)| value_at(curve, room_azimuth - yaw)),
        )
    };
    let curve: Vec<f64> = (0..360).map(f64::from).map(mean_likeness).collect();
    let azimuth = peak_azimuth(&curve, width);

    let mut single_azimuths = Vec::new();
    for (yaw, likeness) in likenesses {
        let (from_nose, _) = circular::unconfused(peak_azimuth(likeness, width), azimuth - yaw);
        single_azimuths.push(yaw + from_nose);
    }
    let highest = stats::max(curve.iter().copied()).max(1e-12);
    PerceivedDirection {
        azimuth: wrap(azimuth),
        spread: circular::spread(&single_azimuths),
        curve: curve.iter().map(|likeness| likeness / highest).collect(),
    }
}

/// A curve's value at any angle, by linear interpolation.
fn value_at(curve: &[f64], degrees: f64) -> f64 {
    let at = degrees.rem_euclid(360.0);
    curve[at as usize % 360] * (1.0 - at.fract()) + curve[(at as usize + 1) % 360] * at.fract()
}

/// The angle at which a curve is highest, after smoothing with a Gaussian of `width` degrees.
fn peak_azimuth(curve: &[f64], width: f64) -> f64 {
    let reach = (3.0 * width) as i32;
    let smoothed = |degrees: i32| -> f64 {
        let term = |offset: i32| {
            let weight = (-0.5 * (f64::from(offset) / width).powi(2)).exp();
            curve[(degrees + offset).rem_euclid(360) as usize] * weight
        };
        (-reach..=reach).map(term).sum()
    };

    let mut top = 0;
    let mut highest = f64::MIN;
    for degrees in 0..360 {
        let value = smoothed(degrees);
        if value > highest {
            top = degrees;
            highest = value;
        }
    }
    // The result is the vertex of the parabola through the top and its neighbours.
    let before = smoothed(top - 1);
    let after = smoothed(top + 1);
    f64::from(top) + (before - after) / (2.0 * (before - 2.0 * smoothed(top) + after)).min(-1e-12)
}
