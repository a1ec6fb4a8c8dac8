//! The anechoic approximation of Satongar (2016). A Linkwitz-Riley crossover splits the response,
//! and each band fades out before the room reaches it. Low frequencies need, and get, more time.
//!
//! ```text
//! h' = fall(onset + 230, 240) LP(h) − fall(onset + 45, 96) HP(h)        in samples at 48 kHz
//! ```
//!
//! The paper leaves the fades' lengths open. The upper one ends before its first reflection.

use crate::dsp::biquad::Biquad;
use crate::dsp::{onset, rise};

const CROSSOVER_HERTZ: f64 = 400.0;

/// For the low and the high band: the sign, and the fade's start and length.
const BANDS: [(f32, f64, f64); 2] = [(1.0, 230.0, 240.0), (-1.0, 45.0, 96.0)];

/// The response stays where it is in time.
pub fn approximate(response: &[f32], rate: u32) -> Vec<f32> {
    let (onset, scale) = (onset(response) as f64, f64::from(rate) / 48000.0);
    let mut result = vec![0.0; response.len()];
    for (mut filter, (sign, start, length)) in Biquad::linkwitz_riley(CROSSOVER_HERTZ, rate)
        .into_iter()
        .zip(BANDS)
    {
        let end = onset + (start + length) * scale;
        for (n, (y, x)) in result
            .iter_mut()
            .zip(response)
            .enumerate()
            .take(end.ceil() as usize)
        {
            *y += sign * rise((end - n as f64) / (length * scale)) as f32 * filter.step(*x);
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
            (response[at(300)], response[at(900)]) = (1.0, 0.9);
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
                    .all(|own| own.abs() < 0.5)
            );

            response[at(450)] = 0.5;
            let levels = third_octaves(&approximate(&response, rate), [4000.0, 16000.0], rate);
            assert!(levels.iter().all(|own| own.abs() < 0.05));
        }
    }
}
