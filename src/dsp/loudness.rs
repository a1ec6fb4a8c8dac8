//! Loudness by ITU-R BS.1770, without its gate, as Satongar (2016) matches it:
//!
//! ```text
//! L = −0.691 + 10 log10 Σ mean(K(channel)²)        K: a shelf for the head, and a high-pass
//! ```

use std::f64::consts::PI;

use super::biquad::Biquad;
use super::{energy, energy_db, gain};

/// The frequency and the Q of the analogue filters that give the standard's coefficients at 48 kHz.
const SHELF: (f64, f64) = (1681.974450955533, 0.7071752369554196);
const HIGH_PASS: (f64, f64) = (38.13547087602444, 0.5003270373238773);

/// The shelf's gain in dB, and the power of it that its middle term has.
const LIFT: (f64, f64) = (3.999843853973347, 0.4996667741545416);

/// Numerator and denominator of each filter.
fn coefficients(rate: u32) -> [[[f64; 3]; 2]; 2] {
    let polynomial = |(hertz, q): (f64, f64), high: f64, middle: f64| {
        let k = (PI * hertz / f64::from(rate)).tan();
        [
            high + middle * k / q + k * k,
            2.0 * (k * k - high),
            high - middle * k / q + k * k,
        ]
    };
    let (lift, poles) = (gain(LIFT.0), polynomial(HIGH_PASS, 1.0, 1.0));
    [
        [
            polynomial(SHELF, lift, lift.powf(LIFT.1)),
            polynomial(SHELF, 1.0, 1.0),
        ],
        [[1.0, -2.0, 1.0].map(|own| own * poles[0]), poles],
    ]
}

/// In LKFS, if the energy of all `channels` were spread over so many `frames`.
pub fn loudness(channels: &[Vec<f32>], frames: usize, rate: u32) -> f64 {
    let weighted = |channel: &Vec<f32>| {
        let mut channel = channel.clone();
        for [b, a] in coefficients(rate) {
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
        for ([b, a], expected) in coefficients(48000).into_iter().zip(standard) {
            let found = b.into_iter().chain(a).map(|own| own / a[0]);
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
