//! The octave filters of IEC 61260 from 63 Hz to 8 kHz: Butterworth band-passes of third order.
//!
//! ```text
//! |H|² = 1 / (1 + ((w² − w1 w2) / ((w2 − w1) w))⁶)        w = tan(π f / fs)
//! ```
//!
//! All eight run side by side, which lets the compiler use vector instructions.

use std::array::from_fn;
use std::f64::consts::PI;

use pulp::Arch;
use realfft::num_complex::Complex64;

pub const BANDS: usize = 8;

/// The nominal centres in Hz.
pub const CENTRES: [u32; BANDS] = [63, 125, 250, 500, 1000, 2000, 4000, 8000];

/// Added to each section's input, so that silence leaves no subnormal numbers, which are slow.
const TINY_OFFSET: f64 = 1e-60;

/// A band is used only if its upper edge lies below this share of the sample rate.
const HIGHEST_EDGE: f64 = 0.48;

/// Every filter's impulse response has died away within this time.
const RINGING_SECONDS: f64 = 0.2;

/// One value for each band.
pub type Lanes = [f64; BANDS];

pub struct Octaves {
    /// The number of bands that lie below half the sample rate. The other bands stay silent.
    pub count: usize,
    rate: f64,
    sections: [Section; 3],
}

/// One second-order section of each filter: b (1 − z⁻²) / (1 + a1 z⁻¹ + a2 z⁻²).
#[derive(Default)]
struct Section {
    b: Lanes,
    a1: Lanes,
    a2: Lanes,
}

impl Section {
    /// Filters one sample of each band, in transposed direct form II.
    #[inline(always)]
    fn step(&self, input: Lanes, [first, second]: &mut [Lanes; 2]) -> Lanes {
        let mut output = [0.0; BANDS];
        for n in 0..BANDS {
            let fed = self.b[n] * input[n] + TINY_OFFSET;
            output[n] = fed + first[n];
            first[n] = second[n] - self.a1[n] * output[n];
            second[n] = -fed - self.a2[n] * output[n];
        }
        output
    }
}

/// The denominator s² + `linear` s + `constant` of an analogue section.
struct Quadratic {
    linear: f64,
    constant: f64,
}

impl Quadratic {
    /// The quadratic whose roots are `pole` and its conjugate.
    fn with_root(pole: Complex64) -> Self {
        Self {
            linear: -2.0 * pole.re,
            constant: pole.norm_sqr(),
        }
    }
}

/// The lower and the upper edge of a band, in Hz.
pub fn edges(band: usize) -> [f64; 2] {
    [-0.5, 0.5].map(|side| 1000.0 * 10f64.powf(0.3 * (band as f64 - 4.0 + side)))
}

impl Octaves {
    pub fn new(rate: u32) -> Self {
        let rate = f64::from(rate);
        let mut bank = Self {
            count: (0..BANDS)
                .filter(|band| edges(*band)[1] < HIGHEST_EDGE * rate)
                .count(),
            sections: Default::default(),
            rate,
        };
        for band in 0..bank.count {
            let [low, high] = edges(band).map(|hertz| bank.warped(hertz));
            let width = high - low;
            let product = low * high;
            // Each pole p of the low-pass becomes the two roots of s² − p width s + product.
            let half = Complex64::cis(2.0 * PI / 3.0) * width / 2.0;
            let root = (half * half - product).sqrt();
            let denominators = [
                Quadratic {
                    linear: width,
                    constant: product,
                },
                Quadratic::with_root(half + root),
                Quadratic::with_root(half - root),
            ];
            for (section, Quadratic { linear, constant }) in
                bank.sections.iter_mut().zip(denominators)
            {
                let norm = 1.0 + linear + constant;
                section.b[band] = width / norm;
                section.a1[band] = 2.0 * (constant - 1.0) / norm;
                section.a2[band] = (1.0 - linear + constant) / norm;
            }
        }
        bank
    }

    /// The analogue frequency w that the bilinear transform maps to `hertz`.
    fn warped(&self, hertz: f64) -> f64 {
        (PI * (hertz / self.rate).clamp(1e-9, 0.499_999)).tan()
    }

    /// |H|² of one band at a frequency.
    pub fn power_gain(&self, band: usize, hertz: f64) -> f64 {
        let [low, high] = edges(band).map(|edge| self.warped(edge));
        let w = self.warped(hertz);
        1.0 / (1.0 + ((w * w - low * high) / ((high - low) * w)).powi(6))
    }

    /// Filters `signal`, starting at rest, and calls `on_output` with the bands' outputs for each
    /// sample. It is fastest if `on_output` is marked `#[inline(always)]`.
    pub fn filter(&self, signal: impl IntoIterator<Item = f32>, on_output: impl FnMut(&Lanes)) {
        // Only code that is inlined here is compiled for the processor's widest vectors.
        Arch::new().dispatch(
            #[inline(always)]
            || self.filter_inlined(signal, on_output),
        );
    }

    #[inline(always)]
    fn filter_inlined(
        &self,
        signal: impl IntoIterator<Item = f32>,
        mut on_output: impl FnMut(&Lanes),
    ) {
        let mut states = [[[0.0; BANDS]; 2]; 3];
        let [first, second, third] = &self.sections;
        for sample in signal {
            let x = first.step([f64::from(sample); BANDS], &mut states[0]);
            let x = second.step(x, &mut states[1]);
            let x = third.step(x, &mut states[2]);
            on_output(&x);
        }
    }

    /// The seconds until each filter has given half the energy of its impulse response.
    pub fn delays(&self) -> Lanes {
        let impulse = (0..(RINGING_SECONDS * self.rate) as usize).map(|n| f32::from(n == 0));
        let mut total = [0.0; BANDS];
        let mut energies_so_far: Vec<Lanes> = vec![total];
        self.filter(impulse, |y| {
            total = from_fn(|band| total[band] + y[band] * y[band]);
            energies_so_far.push(total);
        });
        from_fn(|band| {
            let samples =
                energies_so_far.partition_point(|energies| energies[band] < total[band] / 2.0);
            samples as f64 / self.rate
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tones_pass_as_through_a_butterworth_filter_of_third_order() {
        let bank = Octaves::new(48000);
        let gain_db = |band: usize, hertz: f64| {
            let tone = (0..96000).map(|n| (2.0 * PI * hertz * f64::from(n) / 48000.0).sin() as f32);
            let mut squares = Vec::new();
            bank.filter(tone, |y| squares.push(y[band] * y[band]));
            10.0 * (squares[48000..].iter().sum::<f64>() / 24000.0).log10()
        };
        for band in 0..BANDS {
            let [low, high] = edges(band);
            for (hertz, expected) in [(low, -3.01), ((low * high).sqrt(), 0.0), (high, -3.01)] {
                assert!((gain_db(band, hertz) - expected).abs() < 0.03, "{hertz}");
            }
            let formula = 10.0 * bank.power_gain(band, low / 2.0).log10();
            assert!(formula < -30.0 && (gain_db(band, low / 2.0) - formula).abs() < 0.1);
        }
        assert_eq!(Octaves::new(16000).count, 7);
    }
}
