//! Measures the time difference (ITD) and the coherence (IACC) between the ears. A time difference
//! is positive for a source on the left, whose sound reaches the right ear later.

use std::ops::Range;

use realfft::num_complex::Complex32;

use crate::dsp::fft::Fft;
use crate::dsp::minimum_phase::minimum_phase;
use crate::dsp::octaves::{CENTRES, Octaves};
use crate::dsp::{amplitude_db, delay, energy, peak, rise, samples};

/// A response that ends within this many seconds of its onset is that of a head without a room.
pub const ANECHOIC_SECONDS: f64 = 0.05;

/// The direct sound is taken from a little before the onset to a little after it, and then fades out.
const BEFORE_ONSET_SECONDS: f64 = 0.002;
const AFTER_ONSET_SECONDS: f64 = 0.003;
const FADE_SECONDS: f64 = 0.002;

/// The broadband time difference is that below a Butterworth low-pass of fourth order at this
/// frequency, run both ways. Above it the ear follows only the envelope.
const FINE_STRUCTURE_HERTZ: f64 = 1500.0;

/// No head has a longer time difference than this, in seconds.
const LONGEST_ITD: f64 = 0.0015;

/// The longest lag of the IACC, in seconds (ISO 3382-1).
const IACC_LAG: f64 = 0.001;

/// The seconds after the onset over which the early IACC is taken (ISO 3382-1).
pub const EARLY: f64 = 0.08;

/// The direct sound, cut out of a response.
struct DirectSound {
    samples: Vec<f32>,
    /// The index of the first sample in the response.
    start: usize,
}

/// The time differences of the direct sound, in seconds. One is `None` where it has no clear peak.
pub struct TimeDifferences {
    pub broadband: Option<f64>,
    pub octaves: Vec<Option<f64>>,
}

/// Cuts out the direct sound that arrives at `onset`. A response without a room is kept to its end.
fn direct_sound(response: &[f32], onset: usize, rate: u32) -> DirectSound {
    let start = onset.saturating_sub(samples(BEFORE_ONSET_SECONDS, rate));
    if response.len() - onset <= samples(ANECHOIC_SECONDS, rate) {
        let samples = response[start..].to_vec();
        return DirectSound { samples, start };
    }
    let fade = samples(FADE_SECONDS, rate);
    let end = onset + samples(AFTER_ONSET_SECONDS, rate) + fade;
    let faded = |n: usize| response[n] * rise((end - n) as f64 / fade as f64) as f32;
    let samples = (start..end).map(faded).collect();
    DirectSound { samples, start }
}

/// The time of arrival in seconds, as Satongar (2016) finds it: the delay at which the direct sound
/// is most like its minimum-phase version. `onset` is that of the earlier ear. Silence has no
/// arrival.
pub fn arrival(response: &[f32], onset: usize, rate: u32) -> Option<f64> {
    let DirectSound {
        samples: direct,
        start,
    } = direct_sound(response, onset, rate);
    let mut fft = Fft::holding(8 * direct.len());
    let bins_per_hertz = fft.size() as f64 / f64::from(rate);
    let floor = 1e-5 * peak(&direct);
    let gains: Vec<f32> = fft
        .forward(&direct)
        .iter()
        .map(|bin| bin.norm().max(floor))
        .collect();
    let level_db = |hertz: f64| {
        let bin = (hertz * bins_per_hertz).round() as usize;
        amplitude_db(gains[bin.min(gains.len() - 1)].into())
    };
    let reference = fft
        .forward(&minimum_phase(level_db, direct.len(), rate))
        .to_vec();
    let found = delay::find(&mut fft, &direct, &reference, 1..gains.len() - 1);
    (floor > 0.0).then(|| (start as f64 + found.delay) / f64::from(rate))
}

/// Cross-correlates the two ears, broadband and in octaves.
pub struct Correlator {
    rate: u32,
    cross: CrossSpectrum,
    /// For each bin, the gain that the broadband low-pass gives to a cross-spectrum.
    low_pass: Vec<f32>,
    /// For each octave and bin, the gain that the octave filter gives to a cross-spectrum.
    octaves: Vec<Vec<f32>>,
}

/// The right ear's spectrum times the conjugate of the left ear's.
struct CrossSpectrum {
    fft: Fft,
    bins: Vec<Complex32>,
}

impl CrossSpectrum {
    fn set(&mut self, left: &[f32], right: &[f32]) {
        self.bins.clear();
        self.bins.extend_from_slice(self.fft.forward(right));
        for (bin, left) in self.bins.iter_mut().zip(self.fft.forward(left)) {
            *bin *= left.conj();
        }
    }

    /// The cross-correlation from `-reach` to `reach` samples, with each bin times its `weight`.
    fn correlation(&mut self, reach: usize, weight: impl Fn(usize) -> Complex32) -> Vec<f32> {
        for (bin, value) in self.bins.iter().enumerate() {
            self.fft.spectrum[bin] = value * weight(bin);
        }
        let circular = self.fft.backward();
        [&circular[circular.len() - reach..], &circular[..=reach]].concat()
    }
}

impl Correlator {
    pub fn new(bank: &Octaves, rate: u32) -> Self {
        let fft = Fft::holding(samples(EARLY + 0.005, rate));
        let per_bin = f64::from(rate) / fft.size() as f64;
        let weights = |gain: &dyn Fn(f64) -> f64| -> Vec<f32> {
            (0..fft.spectrum.len())
                .map(|bin| gain(bin as f64 * per_bin) as f32)
                .collect()
        };
        let warped =
            |hertz: f64| (std::f64::consts::PI * (hertz / f64::from(rate)).min(0.499)).tan();
        Self {
            low_pass: weights(&|hertz| {
                (1.0 + (warped(hertz) / warped(FINE_STRUCTURE_HERTZ)).powi(8)).powi(-2)
            }),
            octaves: (0..bank.count)
                .map(|band| weights(&|hertz| bank.power_gain(band, hertz)))
                .collect(),
            cross: CrossSpectrum {
                fft,
                bins: Vec::new(),
            },
            rate,
        }
    }

    /// The time differences between the left and the right ear. `onset` is that of the earlier ear.
    pub fn time_differences(&mut self, ears: [&[f32]; 2], onset: usize) -> TimeDifferences {
        let [left, right] = ears.map(|response| direct_sound(response, onset, self.rate).samples);
        self.cross.set(&left, &right);
        let reach = samples(LONGEST_ITD, self.rate);
        let rate = f64::from(self.rate);
        let seconds_at = |correlation: &[f32], top: usize| {
            let lag = interpolate_peak(correlation, top)? - reach as f64;
            Some(lag / rate)
        };

        let broadband = self
            .cross
            .correlation(reach, |bin| self.low_pass[bin].into());
        let broadband_top = highest(&broadband);
        let mut octaves = Vec::new();
        for (gains, centre) in self.octaves.iter().zip(CENTRES) {
            let real = self.cross.correlation(reach, |bin| gains[bin].into());
            if f64::from(centre) < FINE_STRUCTURE_HERTZ {
                // A narrow band fits as well a period later, so the broadband peak chooses.
                octaves.push(seconds_at(&real, climb(&real, broadband_top)));
            } else {
                let imaginary = self
                    .cross
                    .correlation(reach, |bin| Complex32::I * gains[bin]);
                let envelope: Vec<f32> = real
                    .iter()
                    .zip(imaginary)
                    .map(|(re, im)| re.hypot(im))
                    .collect();
                octaves.push(seconds_at(&envelope, highest(&envelope)));
            }
        }
        TimeDifferences {
            broadband: seconds_at(&broadband, broadband_top),
            octaves,
        }
    }

    /// The IACC of the samples in `part`, which may last [`EARLY`] seconds at most.
    pub fn coherence(&mut self, ears: [&[f32]; 2], part: Range<usize>) -> Option<f64> {
        let [left, right] = ears.map(|response| &response[part.clone()]);
        self.cross.set(left, right);
        let correlation = self
            .cross
            .correlation(samples(IACC_LAG, self.rate), |_| Complex32::ONE);
        let norm = (energy(left) * energy(right)).sqrt() * self.cross.fft.size() as f64;
        (norm > 0.0).then(|| f64::from(peak(&correlation)) / norm)
    }
}

/// The index of the highest value.
fn highest(values: &[f32]) -> usize {
    (0..values.len())
        .max_by(|a, b| values[*a].total_cmp(&values[*b]))
        .unwrap_or(0)
}

/// The index of the local maximum that is reached by going uphill from `start`.
fn climb(values: &[f32], start: usize) -> usize {
    let mut index = start;
    loop {
        if index + 1 < values.len() && values[index + 1] > values[index] {
            index += 1;
        } else if index > 0 && values[index - 1] > values[index] {
            index -= 1;
        } else {
            return index;
        }
    }
}

/// The vertex of the parabola through a peak and its neighbours. At an edge there is no peak.
fn interpolate_peak(values: &[f32], top: usize) -> Option<f64> {
    let &[before, at, after] = values.get(top.checked_sub(1)?..=top + 1)? else {
        return None;
    };
    let curvature = f64::from(before) - 2.0 * f64::from(at) + f64::from(after);
    (curvature < 0.0).then(|| top as f64 + f64::from(before - after) / (2.0 * curvature))
}
