//! Interpolation for a head that neither turns nor moves. The weights are then constant, so the
//! responses can be mixed once, in place of the signals.

use super::{crossover_hertz, latency, low_pass, only_corner, yaws_to_mix};
use crate::dsp::Responses;
use crate::dsp::convolve::convolve;
use crate::render::{PositionGrid, YawGrid};

/// The responses of one listening position, as they are before any transform.
pub struct PositionResponses {
    pub grid: YawGrid,
    /// One row for each yaw of the grid.
    pub rows: Vec<Responses>,
}

/// The responses that an [`super::Interpolator`] has for a head at `yaw` and `place`, and the delay
/// that interpolation adds to them. Without a place or a grid, the head is at the first position.
pub fn interpolate_responses(
    positions: &[PositionResponses],
    position_grid: Option<&PositionGrid>,
    yaw: f64,
    place: Option<[f64; 2]>,
) -> (Responses, usize) {
    let corners = match (position_grid, place) {
        (Some(position_grid), Some(place)) => position_grid.corners(place),
        _ => only_corner(0),
    };
    let terms = corners.map(|(position, weight)| {
        let grid = &positions[position].grid;
        yaws_to_mix(position, weight, grid, grid.nearest(yaw), yaw)
    });

    let first = &positions[0].rows[0];
    let rate = first.rate();
    let delay = latency(rate);
    let low_pass = low_pass(crossover_hertz(positions[0].grid.step()), rate);
    let lengths = positions.iter().map(|position| position.rows[0].length());
    let taps = lengths.max().unwrap_or(0);

    let mix = |speaker: usize, ear: usize| {
        let mut difference = vec![0.0; taps];
        let mut high = vec![0.0; taps];
        for term in terms.as_flattened() {
            let response = positions[term.choice.position].rows[term.choice.row].get(speaker, ear);
            let weights = term.weights;
            add_scaled(&mut difference, response, weights.low - weights.high);
            add_scaled(&mut high, response, weights.high);
        }
        let mut mixed = convolve(&difference, &low_pass);
        add_scaled(&mut mixed[delay..], &high, 1.0);
        mixed
    };
    (Responses::from_fn(first.speakers(), 2, rate, mix), delay)
}

fn add_scaled(sums: &mut [f32], signal: &[f32], weight: f32) {
    for (sum, x) in sums.iter_mut().zip(signal) {
        *sum += weight * x;
    }
}
