//! Vector base amplitude panning (Pulkki 1997). For a source at azimuth θ between the neighbouring
//! loudspeakers at φ1 and φ2:
//!
//! ```text
//! g ∝ [sin(φ2 − θ), sin(θ − φ1)], with Σg² = 1
//! ```

use super::{Gains, SMALLEST_NORM};
use crate::error::{Error, Result};
use crate::geometry::wrap;

/// Directions that are closer than this, in degrees, count as the same.
const SAME_DIRECTION: f64 = 1e-6;

/// The loudspeaker that is nearest to the source on one side.
struct Neighbour {
    index: usize,
    degrees_away: f64,
}

/// Returns the gains, and whether a pair of loudspeakers less than 180° apart encloses the source.
/// If no such pair does, the nearest loudspeaker plays alone.
pub fn vbap(speakers: &[f64], azimuth: f64) -> Result<(Gains, bool)> {
    check_distinct(speakers)?;
    let left = neighbour(speakers, azimuth, 1.0)?;
    let right = neighbour(speakers, azimuth, -1.0)?;
    let is_on_a_speaker = left.degrees_away.min(right.degrees_away) < SAME_DIRECTION;
    let is_between = left.degrees_away + right.degrees_away < 180.0 - SAME_DIRECTION;

    let mut gains = vec![0.0; speakers.len()];
    if is_between && !is_on_a_speaker {
        gains[left.index] = right.degrees_away.to_radians().sin();
        gains[right.index] = left.degrees_away.to_radians().sin();
    } else if left.degrees_away <= right.degrees_away {
        gains[left.index] = 1.0;
    } else {
        gains[right.index] = 1.0;
    }
    let gains = Gains {
        low: with_unit_energy(&gains),
        high: None,
    };
    Ok((gains, is_between || is_on_a_speaker))
}

fn check_distinct(speakers: &[f64]) -> Result<()> {
    for (index, azimuth) in speakers.iter().enumerate() {
        let is_same = |earlier: &f64| wrap(azimuth - earlier).abs() < SAME_DIRECTION;
        if speakers[..index].iter().any(is_same) {
            return Err(Error::input(format!(
                "two loudspeakers are at azimuth {azimuth}, so VBAP cannot choose between them"
            )));
        }
    }
    Ok(())
}

/// The nearest loudspeaker to the left of `azimuth` if `side` is 1, or to its right if it is −1.
fn neighbour(speakers: &[f64], azimuth: f64, side: f64) -> Result<Neighbour> {
    let candidates = speakers
        .iter()
        .enumerate()
        .map(|(index, speaker)| Neighbour {
            index,
            degrees_away: (side * (speaker - azimuth)).rem_euclid(360.0),
        });
    candidates
        .min_by(|a, b| a.degrees_away.total_cmp(&b.degrees_away))
        .ok_or_else(|| Error::input("there is no loudspeaker to pan on"))
}

fn with_unit_energy(gains: &[f64]) -> Vec<f64> {
    let norm = gains.iter().map(|gain| gain * gain).sum::<f64>().sqrt();
    gains
        .iter()
        .map(|gain| gain / norm.max(SMALLEST_NORM))
        .collect()
}
