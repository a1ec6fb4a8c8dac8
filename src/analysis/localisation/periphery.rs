//! From the ears' signals to time and level differences in 44 bands (Faller and Merimaa 2004):
//!
//! ```text
//! middle ear → gammatone + internal noise → x |analytic x|^(0.23 − 1) → rectify → square → low-pass
//!            → running normalised cross-correlation
//! ```
//!
//! Eight bands run side by side, which lets the compiler use vector instructions.

use std::array::from_fn;
use std::f64::consts::{PI, SQRT_2, TAU};

use super::RATE;
use crate::dsp::auditory::erb;
use crate::dsp::biquad::Biquad;
use crate::dsp::{energy, gain, noise, seeded};

pub const BANDS: usize = 44;

/// One millisecond to either side.
const REACH: usize = 48;
pub const LAGS: usize = 2 * REACH + 1;

const LANES: usize = 8;
type Lanes = [f32; LANES];

/// Signals are scaled to this level, in dB SPL, where a sample of 1 is 0 dB.
const LEVEL_DB: f64 = 65.0;
const MIDDLE_EAR: [f64; 2] = [1000.0, 4000.0];
const COMPRESSION: f32 = 0.23;
const HAIR_CELL_HERTZ: f64 = 425.0;

/// The running correlation's time constant, in seconds.
const WINDOW: f64 = 0.01;

/// It is read at every so manyth sample, once it has settled: any two signals are coherent at first.
const STRIDE: usize = 8;
const SETTLED: usize = 3 * REACH;

/// A moment in which a band's ears are coherent.
pub struct Glimpse {
    pub band: usize,
    /// From 0 to [`LAGS`], rising to the left.
    pub lag: f32,
    pub level_db: f32,
}

/// In Hz. They lie one ERB apart, from 0 to 24 kHz.
pub fn centre(band: usize) -> f64 {
    ((0.097 + band as f64) / 9.2645).exp_m1() / 0.00437
}

pub fn least_coherence(band: usize) -> f32 {
    1.0 - (-0.15 * (band + 1) as f32).exp()
}

/// In dB SPL, by the formula of Terhardt (1979), which stands in for the table of ISO 389.
fn threshold_of_hearing(hertz: f64) -> f64 {
    let f = hertz / 1000.0;
    (3.64 * f.powf(-0.8) - 6.5 * (-0.6 * (f - 3.3).powi(2)).exp() + 1e-3 * f.powi(4)).min(80.0)
}

/// x to a power, within 0.02 %. The library's function is not vectorised.
#[inline(always)]
fn power(x: f32, exponent: f32) -> f32 {
    let bits = x.to_bits();
    let m = f32::from_bits(bits & 0x007f_ffff | 0x3f80_0000);
    let ratio = (m - 1.0) / (m + 1.0);
    let log = (bits >> 23) as i32 as f32 - 127.0
        + ratio * (2.885_39 + ratio * ratio * (0.9618 + 0.6313 * ratio * ratio));
    // Adding this leaves the nearest whole number in the lowest bits.
    const ROUNDER: f32 = 12_582_912.0;
    let shifted = exponent * log + ROUNDER;
    let rest = exponent * log - (shifted - ROUNDER);
    let whole = f32::from_bits(shifted.to_bits().wrapping_add(127) << 23);
    whole * (1.0 + rest * (0.693_12 + rest * (0.242_2 + 0.055_9 * rest)))
}

/// Gammatone filters, each four complex poles in a row.
struct Bank {
    pole: [Lanes; 2],
    gain: Lanes,
    /// What makes white noise of unit variance as loud in the band as the threshold.
    noise: Lanes,
}

pub struct Periphery {
    banks: Vec<Bank>,
    noises: [Vec<f32>; 2],
}

impl Periphery {
    /// For signals of so many samples.
    pub fn new(length: usize) -> Self {
        let rate = f64::from(RATE);
        let bank = |first: usize| {
            let each = |of: &dyn Fn(f64) -> f64| {
                from_fn(|n| of(centre((first + n).min(BANDS - 1))) as f32)
            };
            let radius = |hertz: f64| (-TAU * 1.019 * erb(hertz) / rate).exp();
            Bank {
                pole: [f64::cos, f64::sin]
                    .map(|part| each(&|hertz| radius(hertz) * part(TAU * hertz / rate))),
                gain: each(&|hertz| 2.0 * (1.0 - radius(hertz)).powi(4)),
                noise: each(&|hertz| {
                    gain(threshold_of_hearing(hertz)) * (rate / 2.0 / erb(hertz)).sqrt()
                }),
            }
        };
        let mut random = seeded(1 << 40);
        Self {
            banks: (0..BANDS).step_by(LANES).map(bank).collect(),
            noises: [(); 2].map(|()| (0..length).map(|_| noise(&mut random)).collect()),
        }
    }

    pub fn listen(&self, mut ears: [Vec<f32>; 2], take: &mut dyn FnMut(Glimpse)) {
        let mean_square = (energy(&ears[0]) + energy(&ears[1])) / (2 * ears[0].len()) as f64;
        let scale = (gain(LEVEL_DB) / mean_square.sqrt().max(1e-30)) as f32;
        let [low, high] = MIDDLE_EAR.map(|own| (PI * own / f64::from(RATE)).tan());
        for ear in &mut ears {
            ear.iter_mut().for_each(|x| *x *= scale);
            let (width, product) = (high - low, low * high);
            Biquad::new(
                [width, 0.0, -width],
                [
                    1.0 + width + product,
                    2.0 * (product - 1.0),
                    1.0 - width + product,
                ],
            )
            .filter(ear);
        }
        pulp::Arch::new().dispatch(Listening {
            periphery: self,
            ears,
            take,
        });
    }
}

/// It is compiled once for each kind of vector instructions.
struct Listening<'a> {
    periphery: &'a Periphery,
    ears: [Vec<f32>; 2],
    take: &'a mut dyn FnMut(Glimpse),
}

impl pulp::WithSimd for Listening<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, _: S) {
        let Periphery { banks, noises } = self.periphery;
        for (n, bank) in banks.iter().enumerate() {
            let left = hair_cells(bank.compressed(&self.ears[0], &noises[0]));
            let right = hair_cells(bank.compressed(&self.ears[1], &noises[1]));
            correlate([&left, &right], n * LANES, self.take);
        }
    }
}

impl Bank {
    /// Each band, rectified, compressed and squared.
    #[inline(always)]
    fn compressed(&self, signal: &[f32], noise: &[f32]) -> Vec<Lanes> {
        let mut real = vec![[0.0; LANES]; signal.len()];
        let (mut imaginary, mut poles) = (real.clone(), [[[0f32; LANES]; 2]; 4]);
        let [cos, sin] = self.pole;
        for (((re, im), x), hiss) in real.iter_mut().zip(&mut imaginary).zip(signal).zip(noise) {
            let mut now = [
                from_fn(|n| self.gain[n] * (x + self.noise[n] * hiss)),
                [0.0; LANES],
            ];
            for past in &mut poles {
                now = [
                    from_fn(|n| now[0][n] + (cos[n] * past[0][n] - sin[n] * past[1][n])),
                    from_fn(|n| now[1][n] + (cos[n] * past[1][n] + sin[n] * past[0][n])),
                ];
                *past = now;
            }
            [*re, *im] = now;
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

/// Their low-pass.
#[inline(always)]
fn hair_cells(mut bands: Vec<Lanes>) -> Vec<Lanes> {
    let k = (PI * HAIR_CELL_HERTZ / f64::from(RATE)).tan();
    let [b, a1, a2] = [k * k, 2.0 * (k * k - 1.0), 1.0 - SQRT_2 * k + k * k]
        .map(|own| (own / (1.0 + SQRT_2 * k + k * k)) as f32);
    let [mut first, mut second] = [[0f32; LANES]; 2];
    for x in &mut bands {
        // The trickle keeps silence from leaving subnormal numbers, which are slow.
        let fed: Lanes = from_fn(|n| b * x[n] + 1e-10);
        *x = from_fn(|n| fed[n] + first[n]);
        first = from_fn(|n| 2.0 * fed[n] + second[n] - a1 * x[n]);
        second = from_fn(|n| fed[n] - a2 * x[n]);
    }
    bands
}

/// One over the root of the running energy.
#[inline(always)]
fn norms(bands: &[Lanes], keep: f32) -> Vec<Lanes> {
    let (mut all, mut sum) = (bands.to_vec(), [1e-20; LANES]);
    for x in &mut all {
        sum = from_fn(|n| keep * sum[n] + x[n] * x[n]);
        *x = sum;
    }
    for x in all.as_flattened_mut() {
        *x = 1.0 / x.sqrt();
    }
    all
}

/// Gives `take` the coherent moments of the bands from `first` on.
#[inline(always)]
fn correlate([left, right]: [&[Lanes]; 2], first: usize, take: &mut dyn FnMut(Glimpse)) {
    let keep = (-1.0 / (WINDOW * f64::from(RATE))).exp() as f32;
    let (left_norm, right_norm) = (norms(left, keep), norms(right, keep));
    let least: Lanes = from_fn(|n| least_coherence(first + n));
    // How long ago each ear's sample lies, at a lag. The earlier ear waits for the later.
    let ago = |lag: usize| (lag.saturating_sub(REACH), REACH.saturating_sub(lag));

    let (mut sums, mut normalised) = ([[0f32; LANES]; LAGS], [[0f32; LANES]; LAGS]);
    for now in (REACH + STRIDE - 1..left.len()).step_by(STRIDE) {
        let (mut best, mut tops) = ([0f32; LANES], [0f32; LANES]);
        for (lag, (own, sum)) in normalised.iter_mut().zip(&mut sums).enumerate() {
            let (here, there) = (now - ago(lag).0, now - ago(lag).1);
            let mut running = *sum;
            for (a, b) in left[here + 1 - STRIDE..][..STRIDE]
                .iter()
                .zip(&right[there + 1 - STRIDE..][..STRIDE])
            {
                running = from_fn(|n| keep * running[n] + a[n] * b[n]);
            }
            let (a, b) = (left_norm[here], right_norm[there]);
            (*sum, *own) = (running, from_fn(|n| running[n] * a[n] * b[n]));
            tops = from_fn(|n| {
                if own[n] > best[n] {
                    lag as f32
                } else {
                    tops[n]
                }
            });
            best = from_fn(|n| if own[n] > best[n] { own[n] } else { best[n] });
        }
        for (n, band) in (first..BANDS).take(LANES).enumerate() {
            let top = tops[n] as usize;
            if now >= SETTLED && best[n] > least[n] && (1..LAGS - 1).contains(&top) {
                let (before, after) = (normalised[top - 1][n], normalised[top + 1][n]);
                take(Glimpse {
                    lag: top as f32
                        + (before - after) / (2.0 * (before - 2.0 * best[n] + after)).min(-1e-12),
                    level_db: 20.0
                        * (right_norm[now - ago(top).1][n] / left_norm[now - ago(top).0][n])
                            .log10(),
                    band,
                });
            }
        }
    }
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
        Periphery::new(6020).listen([burst, right], &mut |own| glimpses.push(own));
        for band in 12..17 {
            let own = || glimpses.iter().filter(|own| own.band == band);
            assert!(
                (stats::median(own().map(|own| own.lag.into())) - 68.0).abs() < 0.5,
                "{band}"
            );
            assert!(
                (stats::median(own().map(|own| own.level_db.into())) - 0.46 * 6.02).abs() < 0.1,
                "{band}"
            );
        }
    }
}
