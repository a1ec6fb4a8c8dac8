//! What differs between the ears, in time and in shape. Times are positive to the left: when the
//! right ear is the later one.

use std::ops::Range;

use realfft::num_complex::Complex32;

use crate::dsp::fft::Fft;
use crate::dsp::minimum_phase::minimum_phase;
use crate::dsp::octaves::{CENTRES, Octaves};
use crate::dsp::{amplitude_db, delay, energy, peak, rise, samples};

/// In seconds. A response that ends so soon after its onset is that of a head without a room.
pub const ROOMLESS: f64 = 0.05;

/// In seconds: the direct sound is taken from so long before the onset to so long after it, and
/// then fades out for so long.
const DIRECT: [f64; 3] = [0.002, 0.003, 0.002];

/// The broadband time difference is that below a Butterworth low-pass of fourth order at this
/// frequency, run both ways. Above it the ear follows only the envelope.
const FINE_STRUCTURE_HERTZ: f64 = 1500.0;

/// In seconds: no head has a longer time difference, and ISO 3382-1 has the other two for the IACC.
const LONGEST_ITD: f64 = 0.0015;
const IACC_LAG: f64 = 0.001;
pub const EARLY: f64 = 0.08;

/// The direct sound of a response in which it arrives at `onset`, and the sample at which it begins.
pub fn direct_sound(response: &[f32], onset: usize, rate: u32) -> (Vec<f32>, usize) {
    let [before, whole, fade] = DIRECT.map(|own| samples(own, rate));
    let start = onset.saturating_sub(before);
    if response.len() - onset <= samples(ROOMLESS, rate) {
        return (response[start..].to_vec(), start);
    }
    let end = onset + whole + fade;
    let faded = |n: usize| response[n] * rise((end - n) as f64 / fade as f64) as f32;
    ((start..end).map(faded).collect(), start)
}

/// In seconds, as Satongar (2016) finds it: where the direct sound is most like its own version of
/// minimum phase. `onset` is that of the earlier ear.
pub fn arrival(response: &[f32], onset: usize, rate: u32) -> Option<f64> {
    let (direct, start) = direct_sound(response, onset, rate);
    let mut fft = Fft::holding(8 * direct.len());
    let (per_hertz, floor) = (fft.size() as f64 / f64::from(rate), 1e-5 * peak(&direct));
    let gains: Vec<f32> = fft
        .forward(&direct)
        .iter()
        .map(|own| own.norm().max(floor))
        .collect();
    let level = |hertz: f64| {
        amplitude_db(gains[((hertz * per_hertz).round() as usize).min(gains.len() - 1)].into())
    };
    let reference = fft
        .forward(&minimum_phase(level, direct.len(), rate))
        .to_vec();
    let found = delay::find(&mut fft, &direct, &reference, 1..gains.len() - 1);
    (floor > 0.0).then(|| (start as f64 + found.delay) / f64::from(rate))
}

pub struct Correlator {
    rate: u32,
    fft: Fft,
    /// Per bin: what the filters leave of a cross-spectrum, broadband and in each octave.
    low_pass: Vec<f32>,
    octaves: Vec<Vec<f32>>,
    cross: Vec<Complex32>,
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
            cross: Vec::new(),
            rate,
            fft,
        }
    }

    fn compare(&mut self, left: &[f32], right: &[f32]) {
        self.cross.clear();
        self.cross.extend_from_slice(self.fft.forward(right));
        for (cross, left) in self.cross.iter_mut().zip(self.fft.forward(left)) {
            *cross *= left.conj();
        }
    }

    /// The cross-correlation from `-reach` to `reach` samples, with each bin times its `weight`.
    fn correlation(
        &mut self,
        reach: usize,
        weight: impl Fn(&Self, usize) -> Complex32,
    ) -> Vec<f32> {
        for bin in 0..self.cross.len() {
            self.fft.spectrum[bin] = self.cross[bin] * weight(self, bin);
        }
        let all = self.fft.backward();
        [&all[all.len() - reach..], &all[..=reach]].concat()
    }

    /// In seconds: of the direct sound, broadband and in each octave. `onset` is the earlier ear's.
    pub fn time_differences(
        &mut self,
        ears: [&[f32]; 2],
        onset: usize,
    ) -> (Option<f64>, Vec<Option<f64>>) {
        let [left, right] = ears.map(|own| direct_sound(own, onset, self.rate).0);
        self.compare(&left, &right);
        let (reach, rate) = (samples(LONGEST_ITD, self.rate), f64::from(self.rate));
        let seconds =
            |values: &[f32], top: usize| Some((refined(values, top)? - reach as f64) / rate);

        let broadband = self.correlation(reach, |own, bin| own.low_pass[bin].into());
        let top = highest(&broadband);
        let bands = 0..self.octaves.len();
        let octave = |band: usize| {
            let real = self.correlation(reach, |own, bin| own.octaves[band][bin].into());
            if f64::from(CENTRES[band]) < FINE_STRUCTURE_HERTZ {
                // A narrow band fits as well a period later, so the broadband peak chooses.
                return seconds(&real, climb(&real, top));
            }
            let imaginary =
                self.correlation(reach, |own, bin| Complex32::I * own.octaves[band][bin]);
            let envelope: Vec<f32> = real
                .iter()
                .zip(imaginary)
                .map(|(a, b)| a.hypot(b))
                .collect();
            seconds(&envelope, highest(&envelope))
        };
        (seconds(&broadband, top), bands.map(octave).collect())
    }

    /// The IACC of a `part` of at most [`EARLY`] seconds.
    pub fn coherence(&mut self, ears: [&[f32]; 2], part: Range<usize>) -> Option<f64> {
        let [left, right] = ears.map(|own| &own[part.clone()]);
        self.compare(left, right);
        let most = peak(&self.correlation(samples(IACC_LAG, self.rate), |_, _| Complex32::ONE));
        let norm = (energy(left) * energy(right)).sqrt() * self.fft.size() as f64;
        (norm > 0.0).then(|| f64::from(most) / norm)
    }
}

fn highest(values: &[f32]) -> usize {
    (0..values.len())
        .max_by(|a, b| values[*a].total_cmp(&values[*b]))
        .unwrap_or(0)
}

/// The top of the hill that `from` lies on.
fn climb(values: &[f32], mut from: usize) -> usize {
    let is_higher =
        |next: usize, own: usize| values.get(next).is_some_and(|next| *next > values[own]);
    while let Some(next) = [from + 1, from.wrapping_sub(1)]
        .into_iter()
        .find(|own| is_higher(*own, from))
    {
        from = next;
    }
    from
}

/// The vertex of the parabola through a peak and its neighbours. At an edge there is no peak.
fn refined(values: &[f32], top: usize) -> Option<f64> {
    let &[before, at, after] = values.get(top.checked_sub(1)?..=top + 1)? else {
        return None;
    };
    let curvature = f64::from(before) - 2.0 * f64::from(at) + f64::from(after);
    (curvature < 0.0).then(|| top as f64 + f64::from(before - after) / (2.0 * curvature))
}
