//! The exponential sweep (Farina 2000):
//!
//! ```text
//! x(t) = A sin(2π f1 R (exp(t/R) − 1))        R = T / ln(f2/f1)
//! ```

use std::f64::consts::{LN_2, TAU};

use super::{rise, samples};

/// Fades keep the ends from clicking. They last as long as the sweep needs for these intervals.
const FADE_IN_OCTAVES: f64 = 1.0 / 6.0;
const FADE_OUT_OCTAVES: f64 = 1.0 / 24.0;

#[derive(Clone, Copy, Debug)]
pub struct Sweep {
    pub seconds: f64,
    /// First and last frequency, in Hz.
    pub band: [f64; 2],
    /// Peak, where 1 is full scale.
    pub amplitude: f64,
}

impl Sweep {
    /// R: the seconds in which the frequency grows by the factor e.
    pub fn time_constant(&self) -> f64 {
        self.seconds / (self.band[1] / self.band[0]).ln()
    }

    /// Seconds from the start until the sweep passes `hertz`.
    pub fn time_at(&self, hertz: f64) -> f64 {
        self.time_constant() * (hertz / self.band[0]).ln()
    }

    /// R ln k: the seconds by which the response of harmonic k precedes the linear one.
    pub fn lead(&self, harmonic: u32) -> f64 {
        self.time_constant() * f64::from(harmonic).ln()
    }

    pub fn render(&self, rate: u32) -> Vec<f32> {
        let r = self.time_constant();
        let sample = |n: usize| {
            let t = n as f64 / f64::from(rate);
            let fade = rise(t / (r * LN_2 * FADE_IN_OCTAVES))
                * rise((self.seconds - t) / (r * LN_2 * FADE_OUT_OCTAVES));
            (self.amplitude * fade * (TAU * self.band[0] * r * (t / r).exp_m1()).sin()) as f32
        };
        (0..samples(self.seconds, rate)).map(sample).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SWEEP: Sweep = Sweep {
        seconds: 3.0,
        band: [20.0, 20000.0],
        amplitude: 0.5,
    };

    #[test]
    fn harmonics_lead_by_r_ln_k() {
        for (harmonic, seconds) in [(3, 0.4771), (4, 0.6021), (5, 0.6990)] {
            assert!((SWEEP.lead(harmonic) - seconds).abs() < 5e-5);
        }
    }

    /// From 200 Hz to 2 kHz the phase grows by 2π R (2000 − 200), with R = 3 s / ln 1000.
    #[test]
    fn the_middle_decade_has_the_cycles_of_the_closed_form() {
        let signal = SWEEP.render(48000);
        let rising = signal[48000..96000]
            .windows(2)
            .filter(|x| x[0] < 0.0 && x[1] >= 0.0);
        assert!((rising.count() as f64 - 1800.0 * 3.0 / 1000f64.ln()).abs() <= 1.0);
        assert!((0.4999..=0.5).contains(&crate::dsp::peak(&signal)));
    }
}
