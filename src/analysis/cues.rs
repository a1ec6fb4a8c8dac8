//! The interaural cues by which Wiggins et al. (2001) and Carlsson (2004) judge a panning method.
//!
//! ```text
//! level = mean over a band's bins of 20 log10 |L / R|
//! time  = mean over them of gd(R) − gd(L)        gd(h) = Re(FFT(n h[n]) / FFT(h))
//! ```

use std::f64::consts::TAU;

use realfft::num_complex::{Complex32, Complex64};
use serde::Serialize;

use crate::dsp::fft::Fft;
use crate::dsp::{amplitude_db, peak, samples};
use crate::stats::{self, rounded};

/// In Hz. The paper has their edges only in a figure.
pub const BANDS: [[f64; 2]; 3] = [[100.0, 700.0], [700.0, 3000.0], [3000.0, 16000.0]];

/// 4096 points at 44.1 and 48 kHz.
const SHORTEST_TRANSFORM: f64 = 0.085;

/// In microseconds: the lags that are tried.
const LONGEST_LAG: i32 = 1000;

/// All are positive to the left.
#[derive(Clone, Debug, Serialize)]
pub struct Cues {
    /// In each band.
    pub level_db: [f64; 3],
    pub time_us: [f64; 3],
    /// The peak of the cross-correlation within the low band's upper edge.
    pub itd_us: f64,
    /// Of the two largest samples.
    pub peak_ild_db: f64,
}

fn wide(value: Complex32) -> Complex64 {
    Complex64::new(value.re.into(), value.im.into())
}

impl Cues {
    pub fn of(ears: &[Vec<f32>], rate: u32) -> Self {
        let mut fft = Fft::new(
            samples(SHORTEST_TRANSFORM, rate)
                .max(ears[0].len())
                .next_power_of_two(),
        );
        let mut transform = |ear: usize, weight: &dyn Fn(usize) -> f32| -> Vec<Complex64> {
            let weighted: Vec<f32> = ears[ear]
                .iter()
                .enumerate()
                .map(|(n, x)| weight(n) * x)
                .collect();
            fft.forward(&weighted).iter().copied().map(wide).collect()
        };
        let (spectra, moments) = (
            [0, 1].map(|own| transform(own, &|_| 1.0)),
            [0, 1].map(|own| transform(own, &|n| n as f32)),
        );
        let mean = |of: &dyn Fn(usize) -> f64| {
            BANDS
                .map(|band| stats::mean(fft.bins(band, rate).map(of).filter(|own| own.is_finite())))
        };
        let delay = |ear: usize, bin: usize| {
            1e6 * (moments[ear][bin] / spectra[ear][bin]).re / f64::from(rate)
        };

        let turn = TAU * 1e-6 * f64::from(rate) / fft.size() as f64;
        let correlation = |lag: i32| -> f64 {
            let term = |bin: usize| {
                (spectra[1][bin]
                    * spectra[0][bin].conj()
                    * Complex64::cis(turn * bin as f64 * f64::from(lag)))
                .re
            };
            fft.bins([0.0, BANDS[0][1]], rate).map(term).sum()
        };
        let best = |lags: &mut dyn Iterator<Item = i32>| {
            lags.map(|own| (correlation(own), own))
                .max_by(|a, b| a.0.total_cmp(&b.0))
                .map_or(0, |own| own.1)
        };
        let rough = best(&mut (-LONGEST_LAG..=LONGEST_LAG).step_by(25));
        Self {
            level_db: mean(&|bin| amplitude_db((spectra[0][bin] / spectra[1][bin]).norm()))
                .map(|own| rounded(own, 2)),
            time_us: mean(&|bin| delay(1, bin) - delay(0, bin)).map(|own| rounded(own, 0)),
            itd_us: best(&mut (rough - 25..=rough + 25).filter(|own| own.abs() <= LONGEST_LAG))
                .into(),
            peak_ild_db: rounded(amplitude_db((peak(&ears[0]) / peak(&ears[1])).into()), 2),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_later_and_quieter_right_ear_has_that_delay_and_level_in_every_cue() {
        let cues = Cues::of(
            &[
                [vec![1.0], vec![0.0; 24]].concat(),
                [vec![0.0; 24], vec![0.5]].concat(),
            ],
            48000,
        );
        assert_eq!((cues.level_db, cues.peak_ild_db), ([6.02; 3], 6.02));
        assert_eq!((cues.time_us, cues.itd_us), ([500.0; 3], 500.0));
    }
}
