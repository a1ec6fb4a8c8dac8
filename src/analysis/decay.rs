//! Finds out whether the room is still ringing where a response is cut off, and how much is lost.

use crate::dsp::{energy, energy_db};

/// The last quarter must hold this many times the noise's energy to count as reverberation.
const ABOVE_NOISE: f64 = 4.0;

/// The largest ratio q that is used. A slower decay cannot be told from no decay at all.
const SLOWEST_DECAY: f64 = 0.9;

/// The largest ratio q for a subwoofer. The bass of the next loudspeaker swells ahead of its arrival,
/// and a floor of that kind must not be extrapolated. A true decay this slow leaves a loud end anyway.
const SLOWEST_BASS_DECAY: f64 = 0.5;

/// The reverberation at the end of a response.
#[derive(Clone, Copy, Debug)]
pub struct CutTail {
    /// The energy beyond the response's end, relative to the energy within it.
    pub lost_db: f64,
    /// By how much the energy falls over the length of the response.
    pub fall_db: f64,
}

/// Extrapolates the decay from the third quarter (E3) to the fourth (E4) as a geometric series:
/// the lost energy is E4 q / (1 − q) with q = E4 / E3. `noise` is the energy of the noise in the
/// whole response. Returns `None` if the response has died away into that noise.
pub fn tail(response: &[f32], noise: f64) -> Option<CutTail> {
    extrapolate(response, noise, SLOWEST_DECAY)
}

/// Like [`tail`], for the response of a subwoofer.
pub fn bass_tail(response: &[f32], noise: f64) -> Option<CutTail> {
    extrapolate(response, noise, SLOWEST_BASS_DECAY)
}

fn extrapolate(response: &[f32], noise: f64, slowest_decay: f64) -> Option<CutTail> {
    let quarter = response.len() / 4;
    let [third, fourth] = [2, 3].map(|n| energy(&response[n * quarter..][..quarter]) - noise / 4.0);
    if fourth <= (ABOVE_NOISE - 1.0) * noise / 4.0 {
        return None;
    }
    let decay = (fourth / third.max(fourth)).min(slowest_decay);
    Some(CutTail {
        lost_db: energy_db(fourth * decay / (1.0 - decay) / energy(response)),
        fall_db: -4.0 * energy_db(decay),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A decay that has fallen by 30 dB has lost a thousandth of its energy to the cut.
    #[test]
    fn an_exponential_decay_is_extrapolated_exactly() {
        let response: Vec<f32> = (0..4000)
            .map(|n| 10f32.powf(-1.5 * n as f32 / 4000.0))
            .collect();
        let found = tail(&response, 0.0).unwrap();
        assert!((found.lost_db + 30.0).abs() < 0.01 && (found.fall_db - 30.0).abs() < 0.01);
    }

    #[test]
    fn a_noise_floor_is_not_reverberation() {
        let mut response = vec![0.01; 4000];
        response[0] = 1.0;
        assert!(tail(&response, 0.4).is_none());
    }
}
