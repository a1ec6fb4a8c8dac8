//! Loudness by ITU-R BS.1770, without its gate, as Satongar (2016) matches it:
//!
//! ```text
//! L = −0.691 + 10 log10 Σ mean(K(channel)²)        K: a shelf for the head, and a high-pass
//! ```

use std::f64::consts::PI;

use super::biquad::Biquad;
use super::{energy, energy_db, gain};

/// The poles of an analogue second-order filter.
#[derive(Clone, Copy)]
struct Poles {
    hertz: f64,
    q: f64,
}

/// The analogue filters that give the standard's coefficients at 48 kHz have these poles.
const SHELF: Poles = Poles {
    hertz: 1681.974450955533,
    q: 0.7071752369554196,
};
const HIGH_PASS: Poles = Poles {
    hertz: 38.13547087602444,
    q: 0.5003270373238773,
};

/// The shelf's gain at high frequencies.
const SHELF_GAIN_DB: f64 = 3.999843853973347;

/// The middle term of the shelf's numerator has that gain to this power.
const SHELF_MIDDLE_EXPONENT: f64 = 0.4996667741545416;

/// A digital filter's numerator `b` and denominator `a`.
struct Coefficients {
    b: [f64; 3],
    a: [f64; 3],
}

/// The two filters of the weighting K, at any sample rate.
fn coefficients(rate: u32) -> [Coefficients; 2] {
    // The bilinear transform of `high` s² + `middle` s k / Q + k².
    let polynomial = |poles: Poles, high: f64, middle: f64| {
        let k = (PI * poles.hertz / f64::from(rate)).tan();
        [
            high + middle * k / poles.q + k * k,
            2.0 * (k * k - high),
            high - middle * k / poles.q + k * k,
        ]
    };
    let shelf_gain = gain(SHELF_GAIN_DB);
    let shelf = Coefficients {
        b: polynomial(SHELF, shelf_gain, shelf_gain.powf(SHELF_MIDDLE_EXPONENT)),
        a: polynomial(SHELF, 1.0, 1.0),
    };
    let a = polynomial(HIGH_PASS, 1.0, 1.0);
    let high_pass = Coefficients {
        b: [1.0, -2.0, 1.0].map(|coefficient| coefficient * a[0]),
        a,
    };
    [shelf, high_pass]
}

/// The loudness in LKFS, as if the energy of all `channels` were spread over this number of `frames`.
pub fn loudness(channels: &[Vec<f32>], frames: usize, rate: u32) -> f64 {
    let weighted = |channel: &Vec<f32>| {
        let mut channel = channel.clone();
        for Coefficients { b, a } in coefficients(rate) {
            Biquad::new(b, a).filter(&mut channel);
        }
        energy(&channel)
    };
    -0.691 + energy_db(channels.iter().map(weighted).sum::<f64>() / frames as f64)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_filters_are_those_of_the_standard() {
        let standard = [
            [
                1.53512486,
                -2.69169619,
                1.19839281,
                1.0,
                -1.69065929,
                0.73248077,
            ],
            [1.0, -2.0, 1.0, 1.0, -1.99004745, 0.99007225],
        ];
        for (Coefficients { b, a }, expected) in coefficients(48000).into_iter().zip(standard) {
            let found = b.into_iter().chain(a).map(|coefficient| coefficient / a[0]);
            assert!(found.zip(expected).all(|(a, b)| (a - b).abs() < 1e-7));
        }
    }

    #[test]
    fn a_full_scale_tone_in_one_ear_reads_minus_three_at_any_rate() {
        for rate in [44100, 48000, 96000] {
            let tone = |n: u32| (2.0 * PI * 997.0 * f64::from(n) / f64::from(rate)).sin() as f32;
            let ears = [(0..rate).map(tone).collect(), vec![0.0; 10]];
            assert!((loudness(&ears, rate as usize, rate) + 3.01).abs() < 0.03);
        }
    }
}
