//! The anechoic approximation of Satongar (2016). A Linkwitz-Riley crossover splits the response,
//! and each band fades out before the room reaches it. Low frequencies need, and get, more time.
//!
//! ```text
//! h' = fall(onset + 230, 240) LP(h) − fall(onset + 45, 96) HP(h)        in samples at 48 kHz
//! ```
//!
//! The paper leaves the fades' lengths open. Here the high band's fade ends before the first
//! reflection of the paper's room.

use crate::dsp::biquad::Biquad;
use crate::dsp::{onset, rise};

const CROSSOVER_HERTZ: f64 = 400.0;

/// How one band of the crossover fades out. Times are in samples at 48 kHz.
struct BandFade {
    /// The high band is inverted, so that the two bands add up to an all-pass.
    sign: f32,
    /// The time from the onset to the start of the fade.
    start: f64,
    length: f64,
}

const LOW_BAND: BandFade = BandFade {
    sign: 1.0,
    start: 230.0,
    length: 240.0,
};
const HIGH_BAND: BandFade = BandFade {
    sign: -1.0,
    start: 45.0,
    length: 96.0,
};

/// Removes the room from a response. The direct sound stays at the same time.
pub fn approximate(response: &[f32], rate: u32) -> Vec<f32> {
    let onset = onset(response) as f64;
    let scale = f64::from(rate) / 48000.0;
    let filters = Biquad::linkwitz_riley(CROSSOVER_HERTZ, rate);
    let mut result = vec![0.0; response.len()];
    for (mut filter, fade) in filters.into_iter().zip([LOW_BAND, HIGH_BAND]) {
        let end = onset + (fade.start + fade.length) * scale;
        for n in 0..response.len().min(end.ceil() as usize) {
            let window = rise((end - n as f64) / (fade.length * scale)) as f32;
            result[n] += fade.sign * window * filter.step(response[n]);
        }
    }
    result
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::level::third_octaves;

    /// The two bands add up to an all-pass, so what is left of a lone pulse is flat.
    #[test]
    fn the_direct_sound_stays_and_its_reflections_go() {
        for rate in [48000, 96000] {
            let at = |sample: usize| sample * rate as usize / 48000;
            let mut response = vec![0.0; at(4000)];
            response[at(300)] = 1.0;
            response[at(900)] = 0.9;
            let alone = approximate(&response, rate);
            assert!(
                alone[..at(300)]
                    .iter()
                    .chain(&alone[at(770)..])
                    .all(|x| *x == 0.0)
            );
            assert!(
                third_octaves(&alone, [100.0, 16000.0], rate)
                    .iter()
                    .all(|level| level.abs() < 0.5)
            );

            response[at(450)] = 0.5;
            let levels = third_octaves(&approximate(&response, rate), [4000.0, 16000.0], rate);
            assert!(levels.iter().all(|level| level.abs() < 0.05));
        }
    }
}
