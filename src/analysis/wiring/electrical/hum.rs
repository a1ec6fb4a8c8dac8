//! Measures mains hum in a recording of silence.

use super::hann;
use crate::dsp::fft::{Fft, power};
use crate::stats::{self, upper_median};

/// The number of harmonics that count as hum, including the mains frequency itself.
const HARMONICS: u32 = 12;

/// A harmonic's peak lies within this distance of its nominal frequency.
const PEAK_HERTZ: f64 = 2.0;

/// A harmonic's power lies within this distance of its nominal frequency.
const LINE_HERTZ: f64 = 6.0;

/// The noise beside a harmonic is taken between these distances, on either side.
const FLANK_NEAR_HERTZ: f64 = 12.0;
const FLANK_FAR_HERTZ: f64 = 38.0;

/// A harmonic counts if its peak has this many times the power of the noise beside it, or 15 dB.
const PROMINENCE: f64 = 32.0;

const HANN_MEAN_SQUARE: f64 = 0.375;

pub struct Hum {
    pub mains_hertz: f64,
    /// The mean square of all harmonics together.
    pub mean_square: f64,
}

/// The hum at 50 Hz or at 60 Hz, whichever is stronger.
pub fn measure(silence: &[f32], rate: u32) -> Hum {
    let mut fft = Fft::holding(silence.len());
    fft.forward(&hann(silence));
    let scale = 2.0 / (HANN_MEAN_SQUARE * silence.len() as f64 * fft.size() as f64);

    let hum_at = |mains_hertz: f64| {
        let harmonics = (1..=HARMONICS).map(|k| mains_hertz * f64::from(k));
        Hum {
            mains_hertz,
            mean_square: harmonics
                .map(|hertz| scale * line_power(&fft, hertz, rate))
                .sum(),
        }
    };
    let fifty = hum_at(50.0);
    let sixty = hum_at(60.0);
    if sixty.mean_square > fifty.mean_square {
        sixty
    } else {
        fifty
    }
}

/// The power of the line at `hertz` in the spectrum of `fft`, or 0 if no line stands out there.
fn line_power(fft: &Fft, hertz: f64, rate: u32) -> f64 {
    let bins = |low: f64, high: f64| &fft.spectrum[fft.bins([low, high], rate)];
    let powers = |low: f64, high: f64| bins(low, high).iter().map(|bin| f64::from(bin.norm_sqr()));

    let noise_below = upper_median(powers(hertz - FLANK_FAR_HERTZ, hertz - FLANK_NEAR_HERTZ));
    let noise_above = upper_median(powers(hertz + FLANK_NEAR_HERTZ, hertz + FLANK_FAR_HERTZ));
    let peak = stats::max(powers(hertz - PEAK_HERTZ, hertz + PEAK_HERTZ));
    if peak > PROMINENCE * noise_below.max(noise_above) {
        power(bins(hertz - LINE_HERTZ, hertz + LINE_HERTZ))
    } else {
        0.0
    }
}
