//! The octave filters of IEC 61260 from 63 Hz to 8 kHz: Butterworth band-passes of third order.
//!
//! ```text
//! |H|² = 1 / (1 + ((w² − w1 w2) / ((w2 − w1) w))⁶)        w = tan(π f / fs)
//! ```
//!
//! All eight run side by side, which lets the compiler use vector instructions.

use std::array::from_fn;
use std::f64::consts::PI;

use realfft::num_complex::Complex64;

pub const BANDS: usize = 8;

/// The nominal centres in Hz.
pub const CENTRES: [u32; BANDS] = [63, 125, 250, 500, 1000, 2000, 4000, 8000];

/// Added to each section's input, so that silence leaves no subnormal numbers, which are slow.
const TRICKLE: f64 = 1e-60;

pub type Lanes = [f64; BANDS];

pub struct Octaves {
    /// How many of the bands lie below half the sample rate. The others stay silent.
    pub count: usize,
    rate: f64,
    sections: [Section; 3],
}

/// b (1 − z⁻²) / (1 + a1 z⁻¹ + a2 z⁻²)
#[derive(Default)]
struct Section {
    b: Lanes,
    a1: Lanes,
    a2: Lanes,
}

/// In Hz.
pub fn edges(band: usize) -> [f64; 2] {
    [-0.5, 0.5].map(|side| 1000.0 * 10f64.powf(0.3 * (band as f64 - 4.0 + side)))
}

impl Octaves {
    pub fn new(rate: u32) -> Self {
        let rate = f64::from(rate);
        let mut bank = Self {
            count: (0..BANDS)
                .filter(|own| edges(*own)[1] < 0.48 * rate)
                .count(),
            sections: Default::default(),
            rate,
        };
        for band in 0..bank.count {
            let [low, high] = edges(band).map(|own| bank.warped(own));
            let (width, product) = (high - low, low * high);
            // Each pole p of the low-pass becomes the two roots of s² − p width s + product.
            let half = Complex64::cis(2.0 * PI / 3.0) * width / 2.0;
            let root = (half * half - product).sqrt();
            let [first, second] =
                [half + root, half - root].map(|own| (-2.0 * own.re, own.norm_sqr()));
            for (section, (linear, constant)) in
                bank.sections
                    .iter_mut()
                    .zip([(width, product), first, second])
            {
                let norm = 1.0 + linear + constant;
                section.b[band] = width / norm;
                section.a1[band] = 2.0 * (constant - 1.0) / norm;
                section.a2[band] = (1.0 - linear + constant) / norm;
            }
        }
        bank
    }

    fn warped(&self, hertz: f64) -> f64 {
        (PI * (hertz / self.rate).clamp(1e-9, 0.499_999)).tan()
    }

    pub fn power_gain(&self, band: usize, hertz: f64) -> f64 {
        let ([low, high], w) = (edges(band).map(|own| self.warped(own)), self.warped(hertz));
        1.0 / (1.0 + ((w * w - low * high) / ((high - low) * w)).powi(6))
    }

    /// Starts at rest, and gives `take` the bands' outputs for each sample.
    pub fn filter(&self, signal: impl IntoIterator<Item = f32>, mut take: impl FnMut(&Lanes)) {
        let mut states = [[[0.0; BANDS]; 2]; 3];
        for sample in signal {
            let mut x = [f64::from(sample); BANDS];
            for (Section { b, a1, a2 }, [first, second]) in self.sections.iter().zip(&mut states) {
                let fed: Lanes = from_fn(|n| b[n] * x[n] + TRICKLE);
                x = from_fn(|n| fed[n] + first[n]);
                *first = from_fn(|n| second[n] - a1[n] * x[n]);
                *second = from_fn(|n| -fed[n] - a2[n] * x[n]);
            }
            take(&x);
        }
    }

    /// The seconds until each filter has given half the energy of its impulse response.
    pub fn delays(&self) -> Lanes {
        let impulse = (0..(0.2 * self.rate) as usize).map(|n| f32::from(n == 0));
        let mut sums: Vec<Lanes> = vec![[0.0; BANDS]];
        self.filter(impulse, |y| {
            sums.push(from_fn(|n| sums[sums.len() - 1][n] + y[n] * y[n]))
        });
        let whole = sums[sums.len() - 1];
        from_fn(|n| sums.partition_point(|own| own[n] < whole[n] / 2.0) as f64 / self.rate)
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
