//! The auditory periphery, from the ears' signals to their differences in 44 bands (Faller and
//! Merimaa 2004):
//!
//! ```text
//! middle ear → gammatone + internal noise → x |analytic x|^(0.23 − 1) → rectify → square → low-pass
//!            → running normalised cross-correlation
//! ```
//!
//! Eight bands run side by side, which lets the compiler use vector instructions.

use std::array::from_fn;
use std::f64::consts::{PI, SQRT_2, TAU};

use super::correlation::{Glimpse, find_glimpses};
use super::{BANDS, LANES, Lanes, RATE};
use crate::dsp::auditory::erb;
use crate::dsp::biquad::Biquad;
use crate::dsp::{energy, gain, noise, seeded};

/// Signals are scaled to this level, in dB SPL, where a sample of 1 is 0 dB.
const LEVEL_DB: f64 = 65.0;

/// The pass band of the middle ear, in Hz.
const MIDDLE_EAR: [f64; 2] = [1000.0, 4000.0];

/// The cochlea compresses each band's envelope to this power.
const COMPRESSION: f32 = 0.23;

/// The corner frequency of the hair cells' low-pass.
const HAIR_CELL_HERTZ: f64 = 425.0;

/// A band's centre frequency in Hz. The centres lie one ERB apart, from 0 to 24 kHz.
pub fn centre(band: usize) -> f64 {
    ((0.097 + band as f64) / 9.2645).exp_m1() / 0.00437
}

/// The threshold in dB SPL, by the formula of Terhardt (1979), which stands in for the table of ISO
/// 389.
fn threshold_of_hearing(hertz: f64) -> f64 {
    let f = hertz / 1000.0;
    (3.64 * f.powf(-0.8) - 6.5 * (-0.6 * (f - 3.3).powi(2)).exp() + 1e-3 * f.powi(4)).min(80.0)
}

/// x to a power, within 0.02 %. Unlike the library's function, this one can be vectorised.
#[inline(always)]
fn power(x: f32, exponent: f32) -> f32 {
    /// Adding 1.5 · 2²³ to a float leaves the nearest integer in its lowest bits.
    const ROUNDING_OFFSET: f32 = 12_582_912.0;

    // log2 x is the float's exponent, plus a series for its mantissa.
    let bits = x.to_bits();
    let mantissa = f32::from_bits(bits & 0x007f_ffff | 0x3f80_0000);
    let ratio = (mantissa - 1.0) / (mantissa + 1.0);
    let log = (bits >> 23) as i32 as f32 - 127.0
        + ratio * (2.885_39 + ratio * ratio * (0.9618 + 0.6313 * ratio * ratio));

    // 2 to a whole power is made from bits, and a polynomial gives 2 to the rest.
    let shifted = exponent * log + ROUNDING_OFFSET;
    let rest = exponent * log - (shifted - ROUNDING_OFFSET);
    let whole = f32::from_bits(shifted.to_bits().wrapping_add(127) << 23);
    whole * (1.0 + rest * (0.693_12 + rest * (0.242_2 + 0.055_9 * rest)))
}

/// A complex number in each lane.
#[derive(Clone, Copy, Default)]
struct ComplexLanes {
    re: Lanes,
    im: Lanes,
}

/// A gammatone filter in each lane. Each filter is four equal complex poles in a row.
struct GammatoneBank {
    pole: ComplexLanes,
    gain: Lanes,
    /// The gain that makes white noise of unit variance as loud in the band as the threshold of
    /// hearing.
    noise_gain: Lanes,
}

pub struct Periphery {
    banks: Vec<GammatoneBank>,
    /// The internal noise of the left and the right ear.
    noises: [Vec<f32>; 2],
}

impl Periphery {
    /// Prepares for signals of `length` samples.
    pub fn new(length: usize) -> Self {
        let mut random = seeded(1 << 40);
        let mut internal_noise = || (0..length).map(|_| noise(&mut random)).collect();
        Self {
            banks: (0..BANDS).step_by(LANES).map(GammatoneBank::new).collect(),
            noises: [internal_noise(), internal_noise()],
        }
    }

    /// Calls `on_glimpse` for each moment and band in which the two `ears` are coherent.
    pub fn listen(&self, mut ears: [Vec<f32>; 2], on_glimpse: &mut dyn FnMut(Glimpse)) {
        let mean_square = (energy(&ears[0]) + energy(&ears[1])) / (2 * ears[0].len()) as f64;
        let scale = (gain(LEVEL_DB) / mean_square.sqrt().max(1e-30)) as f32;
        for ear in &mut ears {
            for sample in ear.iter_mut() {
                *sample *= scale;
            }
            middle_ear().filter(ear);
        }
        pulp::Arch::new().dispatch(InnerEars {
            periphery: self,
            ears,
            on_glimpse,
        });
    }
}

/// A second-order Butterworth band-pass.
fn middle_ear() -> Biquad {
    let [low, high] = MIDDLE_EAR.map(|hertz| (PI * hertz / f64::from(RATE)).tan());
    let width = high - low;
    let product = low * high;
    let denominator = [
        1.0 + width + product,
        2.0 * (product - 1.0),
        1.0 - width + product,
    ];
    Biquad::new([width, 0.0, -width], denominator)
}

/// All the work after the middle ear. It is compiled once for each kind of vector instructions.
struct InnerEars<'a> {
    periphery: &'a Periphery,
    ears: [Vec<f32>; 2],
    on_glimpse: &'a mut dyn FnMut(Glimpse),
}

impl pulp::WithSimd for InnerEars<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, _: S) {
        let Periphery { banks, noises } = self.periphery;
        for (n, bank) in banks.iter().enumerate() {
            let left = hair_cells(bank.compressed(&self.ears[0], &noises[0]));
            let right = hair_cells(bank.compressed(&self.ears[1], &noises[1]));
            find_glimpses(&left, &right, n * LANES, self.on_glimpse);
        }
    }
}

impl GammatoneBank {
    /// The filters of the bands from `first_band` on. Spare lanes repeat the highest band.
    fn new(first_band: usize) -> Self {
        let rate = f64::from(RATE);
        let per_lane = |value_at: &dyn Fn(f64) -> f64| -> Lanes {
            from_fn(|n| value_at(centre((first_band + n).min(BANDS - 1))) as f32)
        };
        let radius = |hertz: f64| (-TAU * 1.019 * erb(hertz) / rate).exp();
        let angle = |hertz: f64| TAU * hertz / rate;
        Self {
            pole: ComplexLanes {
                re: per_lane(&|hertz| radius(hertz) * angle(hertz).cos()),
                im: per_lane(&|hertz| radius(hertz) * angle(hertz).sin()),
            },
            gain: per_lane(&|hertz| 2.0 * (1.0 - radius(hertz)).powi(4)),
            noise_gain: per_lane(&|hertz| {
                gain(threshold_of_hearing(hertz)) * (rate / 2.0 / erb(hertz)).sqrt()
            }),
        }
    }

    /// Filters `signal` and the internal `noise`, and then rectifies, compresses and squares each
    /// band.
    #[inline(always)]
    fn compressed(&self, signal: &[f32], noise: &[f32]) -> Vec<Lanes> {
        let mut real = vec![[0.0; LANES]; signal.len()];
        let mut imaginary = real.clone();
        let mut states = [ComplexLanes::default(); 4];
        let pole = self.pole;
        for (((re, im), x), hiss) in real.iter_mut().zip(&mut imaginary).zip(signal).zip(noise) {
            let mut now = ComplexLanes {
                re: from_fn(|n| self.gain[n] * (x + self.noise_gain[n] * hiss)),
                im: [0.0; LANES],
            };
            for past in &mut states {
                now = ComplexLanes {
                    re: from_fn(|n| {
                        now.re[n] + (pole.re[n] * past.re[n] - pole.im[n] * past.im[n])
                    }),
                    im: from_fn(|n| {
                        now.im[n] + (pole.re[n] * past.im[n] + pole.im[n] * past.re[n])
                    }),
                };
                *past = now;
            }
            *re = now.re;
            *im = now.im;
        }
        for (re, im) in real
            .as_flattened_mut()
            .iter_mut()
            .zip(imaginary.as_flattened())
        {
            let rectified = if *re > 0.0 { *re } else { 0.0 };
            *re = rectified * rectified * power(*re * *re + im * im + 1e-12, COMPRESSION - 1.0);
        }
        real
    }
}

/// Applies the hair cells' low-pass, a second-order Butterworth filter, to each lane.
#[inline(always)]
fn hair_cells(mut bands: Vec<Lanes>) -> Vec<Lanes> {
    let k = (PI * HAIR_CELL_HERTZ / f64::from(RATE)).tan();
    let [b, a1, a2] = [k * k, 2.0 * (k * k - 1.0), 1.0 - SQRT_2 * k + k * k]
        .map(|coefficient| (coefficient / (1.0 + SQRT_2 * k + k * k)) as f32);
    let mut first = [0f32; LANES];
    let mut second = [0f32; LANES];
    for x in &mut bands {
        // The tiny offset keeps silence from leaving subnormal numbers, which are slow.
        let fed: Lanes = from_fn(|n| b * x[n] + 1e-10);
        *x = from_fn(|n| fed[n] + first[n]);
        first = from_fn(|n| 2.0 * fed[n] + second[n] - a1 * x[n]);
        second = from_fn(|n| fed[n] - a2 * x[n]);
    }
    bands
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats;

    #[test]
    fn the_quick_power_is_the_true_one() {
        for x in (-1200..1200).map(|n| 10f32.powf(n as f32 / 100.0)) {
            assert!((power(x, -0.77) / x.powf(-0.77) - 1.0).abs() < 2e-4, "{x}");
        }
    }

    /// The compression leaves 2 × 0.23 of a level difference.
    #[test]
    fn a_delay_and_a_gain_between_the_ears_are_found_in_every_middle_band() {
        let mut random = seeded(1);
        let burst: Vec<f32> = (0..6020).map(|_| noise(&mut random)).collect();
        let right = [
            vec![0.0; 20],
            burst[..6000].iter().map(|x| x / 2.0).collect(),
        ]
        .concat();
        let mut glimpses = Vec::new();
        Periphery::new(6020).listen([burst, right], &mut |glimpse| glimpses.push(glimpse));
        for band in 12..17 {
            let in_band = || glimpses.iter().filter(|glimpse| glimpse.band == band);
            assert!(
                (stats::upper_median(in_band().map(|glimpse| glimpse.lag.into())) - 68.0).abs()
                    < 0.5,
                "{band}"
            );
            assert!(
                (stats::upper_median(in_band().map(|glimpse| glimpse.level_db.into()))
                    - 0.46 * 6.02)
                    .abs()
                    < 0.1,
                "{band}"
            );
        }
    }
}
