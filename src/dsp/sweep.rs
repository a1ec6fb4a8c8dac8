//! Sweeps of length T from f1 to f2:
//!
//! ```text
//! exponential (Farina 2000):   x(t) = A sin(2π f1 R (exp(t/R) − 1))        R = T / ln(f2/f1)
//! linear:                      x(t) = A sin(2π (f1 t + (f2 − f1) t² / 2T))
//! ```

use std::f64::consts::{LN_2, TAU};

use serde::{Deserialize, Serialize};

use super::{rise, samples};

/// Fades keep the ends from clicking. An exponential sweep fades in and out over these octaves.
const FADE_OCTAVES: [f64; 2] = [1.0 / 6.0, 1.0 / 24.0];

/// A linear sweep fades in and out over these shares of its length.
const FADE_SHARES: [f64; 2] = [0.001, 0.01];

/// How the frequency rises.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Law {
    #[default]
    #[serde(alias = "log")]
    Exponential,
    Linear,
}

#[derive(Clone, Copy, Debug)]
pub struct Sweep {
    pub law: Law,
    pub seconds: f64,
    /// The first and the last frequency, in Hz.
    pub band: [f64; 2],
    /// The peak amplitude, where 1 is full scale.
    pub amplitude: f64,
}

impl Sweep {
    /// R: the seconds in which the frequency of an exponential sweep grows by the factor e.
    pub fn time_constant(&self) -> f64 {
        self.seconds / (self.band[1] / self.band[0]).ln()
    }

    /// Seconds from the start until the sweep passes `hertz`.
    pub fn time_at(&self, hertz: f64) -> f64 {
        let [low, high] = self.band;
        match self.law {
            Law::Exponential => self.time_constant() * (hertz / low).ln(),
            Law::Linear => self.seconds * (hertz - low) / (high - low),
        }
    }

    /// The frequency in Hz, `seconds` after the start.
    pub fn frequency_at(&self, seconds: f64) -> f64 {
        let [low, high] = self.band;
        match self.law {
            Law::Exponential => low * (seconds / self.time_constant()).exp(),
            Law::Linear => low + (high - low) * seconds / self.seconds,
        }
    }

    /// The seconds by which the response of harmonic k precedes the linear one: R ln k. A linear
    /// sweep smears its harmonics over up to its whole length.
    pub fn lead(&self, harmonic: u32) -> f64 {
        match self.law {
            Law::Exponential => self.time_constant() * f64::from(harmonic).ln(),
            Law::Linear => self.seconds,
        }
    }

    /// The sweep's samples.
    pub fn render(&self, rate: u32) -> Vec<f32> {
        let [low, high] = self.band;
        let r = self.time_constant();
        let [fade_in, fade_out] = match self.law {
            Law::Exponential => FADE_OCTAVES.map(|octaves| r * LN_2 * octaves),
            Law::Linear => FADE_SHARES.map(|share| share * self.seconds),
        };
        let sample = |n: usize| {
            let t = n as f64 / f64::from(rate);
            let cycles = match self.law {
                Law::Exponential => low * r * (t / r).exp_m1(),
                Law::Linear => t * (low + (high - low) * t / (2.0 * self.seconds)),
            };
            let fade = rise(t / fade_in) * rise((self.seconds - t) / fade_out);
            (self.amplitude * fade * (TAU * cycles).sin()) as f32
        };
        (0..samples(self.seconds, rate)).map(sample).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SWEEP: Sweep = Sweep {
        law: Law::Exponential,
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

    /// In its middle second the exponential sweep goes from 200 Hz to 2 kHz, which takes 1800 R
    /// cycles. The linear one has its mean frequency there.
    #[test]
    fn the_middle_second_has_the_cycles_of_the_closed_form() {
        for (law, cycles) in [
            (Law::Exponential, 1800.0 * 3.0 / 1000f64.ln()),
            (Law::Linear, 10010.0),
        ] {
            let signal = Sweep { law, ..SWEEP }.render(48000);
            let rising = signal[48000..96000]
                .windows(2)
                .filter(|x| x[0] < 0.0 && x[1] >= 0.0);
            assert!((rising.count() as f64 - cycles).abs() <= 1.0);
            assert!((0.4999..=0.5).contains(&crate::dsp::peak(&signal)));
        }
    }
}
