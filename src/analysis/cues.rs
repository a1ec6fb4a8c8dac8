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

/// The low, middle and high band in Hz. The paper has their edges only in a figure.
pub const BANDS: [[f64; 2]; 3] = [[100.0, 700.0], [700.0, 3000.0], [3000.0, 16000.0]];

/// The least length of the transform in seconds, which gives 4096 points at 44.1 and 48 kHz.
const SHORTEST_TRANSFORM: f64 = 0.085;

/// The cross-correlation is searched up to this lag, first in coarse steps and then in steps of 1 µs.
const LONGEST_LAG_US: i32 = 1000;
const COARSE_STEP_US: i32 = 25;

/// The differences between the ears. All are positive for a source on the left.
#[derive(Clone, Debug, Serialize)]
pub struct Cues {
    /// The level difference in each of the [`BANDS`].
    pub level_db: [f64; 3],
    /// The difference of the group delays in each of the [`BANDS`].
    pub time_us: [f64; 3],
    /// The lag at which the cross-correlation peaks, for frequencies up to the top of the low band.
    pub itd_us: f64,
    /// The level difference between the two ears' largest samples.
    pub peak_ild_db: f64,
}

/// The transforms of one ear's response h.
struct EarSpectra {
    /// FFT(h)
    plain: Vec<Complex64>,
    /// FFT(n h\[n\])
    ramped: Vec<Complex64>,
}

impl EarSpectra {
    fn new(response: &[f32], fft: &mut Fft) -> Self {
        let widen = |bin: &Complex32| Complex64::new(bin.re.into(), bin.im.into());
        let ramped: Vec<f32> = response
            .iter()
            .enumerate()
            .map(|(n, x)| n as f32 * x)
            .collect();
        Self {
            plain: fft.forward(response).iter().map(widen).collect(),
            ramped: fft.forward(&ramped).iter().map(widen).collect(),
        }
    }

    fn group_delay_us(&self, bin: usize, rate: u32) -> f64 {
        1e6 * (self.ramped[bin] / self.plain[bin]).re / f64::from(rate)
    }
}

impl Cues {
    /// The cues in the responses of the left and the right ear.
    pub fn of(ears: &[Vec<f32>], rate: u32) -> Self {
        let length = samples(SHORTEST_TRANSFORM, rate).max(ears[0].len());
        let mut fft = Fft::new(length.next_power_of_two());
        let left = EarSpectra::new(&ears[0], &mut fft);
        let right = EarSpectra::new(&ears[1], &mut fft);

        let band_means = |value_at: &dyn Fn(usize) -> f64, decimals: i32| {
            BANDS.map(|band| {
                let values = fft.bins(band, rate).map(value_at);
                rounded(
                    stats::mean(values.filter(|value| value.is_finite())),
                    decimals,
                )
            })
        };
        let level_at = |bin: usize| amplitude_db((left.plain[bin] / right.plain[bin]).norm());
        let time_at = |bin: usize| right.group_delay_us(bin, rate) - left.group_delay_us(bin, rate);
        Self {
            level_db: band_means(&level_at, 2),
            time_us: band_means(&time_at, 0),
            itd_us: best_lag_us(&left.plain, &right.plain, &fft, rate).into(),
            peak_ild_db: rounded(amplitude_db((peak(&ears[0]) / peak(&ears[1])).into()), 2),
        }
    }
}

/// The lag at which the two spectra correlate best, up to the top of the low band.
fn best_lag_us(left: &[Complex64], right: &[Complex64], fft: &Fft, rate: u32) -> i32 {
    // The phase in radians that a lag of 1 µs gives to bin 1.
    let unit_phase = TAU * 1e-6 * f64::from(rate) / fft.size() as f64;
    let correlation = |lag: i32| -> f64 {
        let term = |bin: usize| {
            let shift = Complex64::cis(unit_phase * bin as f64 * f64::from(lag));
            (right[bin] * left[bin].conj() * shift).re
        };
        fft.bins([0.0, BANDS[0][1]], rate).map(term).sum()
    };
    let best_of = |lags: &mut dyn Iterator<Item = i32>| {
        lags.map(|lag| (lag, correlation(lag)))
            .max_by(|(_, a), (_, b)| a.total_cmp(b))
            .map_or(0, |(lag, _)| lag)
    };
    let coarse = best_of(&mut (-LONGEST_LAG_US..=LONGEST_LAG_US).step_by(COARSE_STEP_US as usize));
    let nearby = coarse - COARSE_STEP_US..=coarse + COARSE_STEP_US;
    best_of(&mut nearby.filter(|lag| lag.abs() <= LONGEST_LAG_US))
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
