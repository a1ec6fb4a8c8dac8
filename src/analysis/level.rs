//! Levels of steady sound: per octave, A-weighted, and of a calibrator's tone.
//!
//! Levels are in dBFS as AES17 defines it: a sine that peaks at full scale has 0 dB.

use std::f64::consts::SQRT_2;

use crate::dsp::fft::{Fft, power};
use crate::dsp::spectrogram::{MAIN_LOBE, Spectrogram};
use crate::dsp::{energy_db, gain};
use crate::stats;

/// The nominal centres in Hz. The exact ones are 1000 Hz times a power of two.
pub const OCTAVES: [f64; 10] = [
    31.5, 63.0, 125.0, 250.0, 500.0, 1000.0, 2000.0, 4000.0, 8000.0, 16000.0,
];

/// The audible band in Hz.
pub const AUDIBLE: [f64; 2] = [20.0, 20000.0];

/// The frames of a spectrum are long enough to resolve the lowest octave.
const FRAME_SECONDS: f64 = 0.6;

/// The band in Hz in which a tone is looked for. Calibrators sound at 1 kHz and pistonphones at
/// 250 Hz. Hum lies below the band.
const TONE_BAND: [f64; 2] = [200.0, 1300.0];
const TONE_FRAME_SECONDS: f64 = 0.15;

/// A calibrator's tone has this many times the power of all else, which is 20 dB.
const PURITY: f64 = 100.0;

/// The level of a calibrator's tone varies by less than this.
const STEADY_DB: f64 = 0.1;

/// A fainter tone would be lost in rounding.
const FAINTEST_TONE_DB: f64 = -80.0;

/// The edges of the octave with this nominal centre.
pub fn octave(nominal: f64) -> [f64; 2] {
    let centre = 1000.0 * (nominal / 1000.0).log2().round().exp2();
    [centre / SQRT_2, centre * SQRT_2]
}

/// A response's gain in dB in each third octave whose nominal centre lies within `band`.
pub fn third_octaves(response: &[f32], band: [f64; 2], rate: u32) -> Vec<f64> {
    // Responses of any usual length get the same bins, so that their levels can be compared.
    let mut fft = Fft::new(response.len().max(2 * rate as usize).next_power_of_two());
    // Third octave number n has its centre at 10^(n/10) Hz. A nominal centre is a little off that.
    let hertz = |number: f64| 10f64.powf(number / 10.0);
    let [first, last] = band.map(|edge| 10.0 * edge.log10());
    let numbers = (first - 0.1).ceil() as i32..=(last + 0.1).floor() as i32;
    let edges = |number: i32| [-0.5, 0.5].map(|side| hertz(f64::from(number) + side));
    let bands: Vec<_> = numbers
        .map(|number| fft.bins(edges(number), rate))
        .collect();
    let spectrum = fft.forward(response);
    let filled = bands.into_iter().filter(|bins| !bins.is_empty());
    filled
        .map(|bins| energy_db(power(&spectrum[bins.clone()]) / bins.len() as f64))
        .collect()
}

/// The A-weighting of IEC 61672-1, in dB.
pub fn a_weighting_db(hertz: f64) -> f64 {
    let square = hertz * hertz;
    let [low, second, third, high] =
        [20.6, 107.7, 737.9, 12194.0].map(|pole: f64| square + pole * pole);
    2.0 + 2.0
        * energy_db(12194f64.powi(2) * square * square / (low * (second * third).sqrt() * high))
}

/// The level in dBFS of a signal with this mean square.
pub fn dbfs(mean_square: f64) -> f64 {
    energy_db(2.0 * mean_square)
}

/// A signal's mean square, spread over frequency.
pub struct Spectrum {
    /// The power in each bin, from 0 Hz to half the sample rate.
    pub powers: Vec<f64>,
    hertz_per_bin: f64,
}

impl Spectrum {
    /// The spectrum of a steady `signal`, which must last at least a second.
    pub fn of(signal: &[f32], rate: u32) -> Self {
        let mut frames = Spectrogram::new(FRAME_SECONDS, rate);
        let mut sums = vec![0.0; frames.size() / 2 + 1];
        let mut count = 0.0;
        frames.scan(signal, |powers| {
            for (sum, power) in sums.iter_mut().zip(powers) {
                *sum += f64::from(*power);
            }
            count += 1.0;
        });
        Self::from_powers(sums.into_iter().map(|sum| sum / count).collect(), rate)
    }

    /// The spectrum of a sound that ends, as if its energy were spread over this number of `frames`.
    pub fn of_burst(signal: &[f32], frames: usize, rate: u32) -> Self {
        let mut fft = Fft::holding(signal.len());
        let scale = 2.0 / (fft.size() as f64 * frames as f64);
        let powers = fft
            .forward(signal)
            .iter()
            .map(|bin| scale * f64::from(bin.norm_sqr()));
        Self::from_powers(powers.collect(), rate)
    }

    /// Takes the power in each bin, from 0 Hz to half the sample rate.
    pub fn from_powers(powers: Vec<f64>, rate: u32) -> Self {
        Self {
            hertz_per_bin: f64::from(rate) / 2.0 / (powers.len() - 1) as f64,
            powers,
        }
    }

    /// The mean square within `band`, after a gain in dB that depends on the frequency.
    pub fn power(&self, band: [f64; 2], weighting_db: impl Fn(f64) -> f64) -> f64 {
        let bins = self
            .powers
            .iter()
            .enumerate()
            .map(|(bin, power)| (bin as f64 * self.hertz_per_bin, power));
        let within = bins.filter(|(hertz, _)| (band[0]..band[1]).contains(hertz));
        within
            .map(|(hertz, power)| power * gain(2.0 * weighting_db(hertz)))
            .sum()
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Tone {
    pub hertz: f64,
    pub dbfs: f64,
}

/// The calibrator's tone, if it sounds steadily throughout `signal`.
pub fn tone(signal: &[f32], rate: u32) -> Option<Tone> {
    let mut frames = Spectrogram::new(TONE_FRAME_SECONDS, rate);
    let hertz_per_bin = f64::from(rate) / frames.size() as f64;
    let mut found = Vec::new();
    frames.scan(signal, |powers| {
        found.push(pure_tone(powers, hertz_per_bin))
    });
    let tones: Vec<Tone> = found.into_iter().collect::<Option<_>>()?;
    let hertz = tones.first()?.hertz;

    let levels = || tones.iter().map(|tone| tone.dbfs);
    let lowest = stats::min(levels());
    let is_steady = stats::max(levels()) - lowest < STEADY_DB && lowest > FAINTEST_TONE_DB;
    is_steady.then(|| Tone {
        hertz,
        dbfs: stats::upper_median(levels()),
    })
}

/// The strongest tone within [`TONE_BAND`] in one frame's `powers`, if it stands out from all else.
fn pure_tone(powers: &[f32], hertz_per_bin: f64) -> Option<Tone> {
    let sum = |powers: &[f32]| powers.iter().copied().map(f64::from).sum::<f64>();
    let [low, high] = TONE_BAND.map(|hertz| (hertz / hertz_per_bin) as usize);
    let top = (low..high)
        .max_by(|a, b| powers[*a].total_cmp(&powers[*b]))
        .unwrap_or(low);
    let lobe = top - MAIN_LOBE as usize..top + MAIN_LOBE as usize + 1;
    let tone_power = sum(&powers[lobe.clone()]);
    let other_power = sum(&powers[low / 2..]) - tone_power;
    let moment: f64 = lobe.map(|bin| bin as f64 * f64::from(powers[bin])).sum();
    (tone_power > PURITY * other_power).then(|| Tone {
        hertz: moment / tone_power * hertz_per_bin,
        dbfs: dbfs(tone_power),
    })
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;
    use crate::dsp::{noise, seeded};

    fn sine(hertz: f64, amplitude: impl Fn(f64) -> f64) -> Vec<f32> {
        let times = (0..96000).map(|n| f64::from(n) / 48000.0);
        times
            .map(|t| (amplitude(t) * (TAU * hertz * t).sin()) as f32)
            .collect()
    }

    #[test]
    fn a_weighting_matches_the_table_of_the_standard() {
        for (hertz, db) in [
            (31.62, -39.4),
            (100.0, -19.1),
            (1000.0, 0.0),
            (2512.0, 1.3),
            (10000.0, -2.5),
        ] {
            assert!((a_weighting_db(hertz) - db).abs() < 0.06, "{hertz} Hz");
        }
    }

    #[test]
    fn a_sine_has_its_peak_level_in_its_octave() {
        let spectrum = Spectrum::of(&sine(100.0, |_| 0.1), 48000);
        assert!((dbfs(spectrum.power(octave(125.0), |_| 0.0)) + 20.0).abs() < 0.01);
        assert!((dbfs(spectrum.power(AUDIBLE, a_weighting_db)) + 39.1).abs() < 0.1);
        assert!(dbfs(spectrum.power(octave(63.0), |_| 0.0)) < -100.0);
    }

    #[test]
    fn only_a_pure_and_steady_tone_is_a_calibrator() {
        let found = tone(&sine(251.2, |_| 0.01), 48000).unwrap();
        assert!((found.dbfs + 40.0).abs() < 0.001 && (found.hertz - 251.2).abs() < 0.01);

        let mut random = seeded(1);
        let hiss: Vec<f32> = (0..96000).map(|_| noise(&mut random)).collect();
        for other in [
            hiss,
            sine(1000.0, |t| 0.1 + 0.01 * t),
            sine(100.0, |_| 0.1),
            vec![0.0; 96000],
        ] {
            assert!(tone(&other, 48000).is_none());
        }
    }
}
