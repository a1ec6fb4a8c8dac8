//! Regularised deconvolution (Kirkeby et al. 1998; Farina 2007):
//!
//! ```text
//! H = Y X* / (|X|² + ε(f))
//! ε(f) = 10⁻⁸ max|X|² + 10⁻² (P1 (f1/f)⁸ + P2 (f/f2)²⁰⁰)
//! ```
//!
//! P1 and P2 are the sweep's power just inside its band edges f1 and f2. ε is negligible inside the
//! band and swamps |X|² outside it, where division would only amplify noise.

use std::f64::consts::TAU;

use realfft::num_complex::{Complex32, Complex64};

use super::fft::{Fft, power};
use crate::stats;

/// ε inside the band, relative to the sweep's highest power.
const IN_BAND: f64 = 1e-8;

/// ε at a band edge, relative to the sweep's power there. Noise gains at most 1 / (2 √0.01), or 14
/// dB.
const AT_EDGE: f64 = 1e-2;

/// The lower edge is gentle because a steep one rings for a long time. The upper one must fit
/// between 20 kHz and half the sample rate.
const LOWER_STEEPNESS: i32 = 8;
const UPPER_STEEPNESS: i32 = 200;

/// The sweep's power at a band edge is averaged over this ratio of frequencies.
const THIRD_OCTAVE: f64 = 1.26;

/// Turns recordings of one sweep into impulse responses.
///
/// The inverse filter and all buffers are made once, so one deconvolver should serve every
/// recording of a sweep.
///
/// ```
/// let sweep: Vec<f32> = (0..4800).map(|n| (n as f32 * n as f32 / 4000.0).sin()).collect();
/// let mut recording = vec![0.0; 100];
/// recording.extend(&sweep);
///
/// let mut deconvolver = aurig::Deconvolver::new(&sweep, 48000, [20.0, 18000.0], recording.len());
/// let response = deconvolver.response(&recording);
/// assert!(response.iter().all(|sample| *sample <= response[100]));
/// ```
pub struct Deconvolver {
    fft: Fft,
    /// The spectrum of the inverse filter. It includes the factor 1/size of the backward transform.
    inverse: Vec<Complex32>,
    longest: usize,
}

impl Deconvolver {
    /// Prepares for recordings of `sweep` that have at most `longest` samples. The sweep covers
    /// `band`, which is in Hz.
    pub fn new(sweep: &[f32], sample_rate: u32, band: [f64; 2], longest: usize) -> Self {
        let mut fft = Fft::holding(longest + sweep.len());
        let size = fft.size() as f64;
        let [low, high] = band;
        let lower_bins = fft.bins([low, low * THIRD_OCTAVE], sample_rate);
        let upper_bins = fft.bins([high / THIRD_OCTAVE, high], sample_rate);

        let spectrum = fft.forward(sweep);
        let epsilon_at_edge = |bins: &[Complex32]| AT_EDGE * power(bins) / bins.len().max(1) as f64;
        let at_lower_edge = epsilon_at_edge(&spectrum[lower_bins]);
        let at_upper_edge = epsilon_at_edge(&spectrum[upper_bins]);
        let floor = IN_BAND * stats::max(spectrum.iter().map(|x| f64::from(x.norm_sqr())));

        let invert = |(bin, x): (usize, &Complex32)| {
            let hertz = bin as f64 * f64::from(sample_rate) / size;
            let epsilon = floor
                + at_lower_edge * (low / hertz).powi(LOWER_STEEPNESS)
                + at_upper_edge * (hertz / high).powi(UPPER_STEEPNESS);
            let scale = (1.0 / ((f64::from(x.norm_sqr()) + epsilon) * size)) as f32;
            x.conj() * if scale.is_finite() { scale } else { 0.0 }
        };
        let inverse = spectrum.iter().enumerate().map(invert).collect();
        Self {
            fft,
            inverse,
            longest,
        }
    }

    /// The impulse response, as long as `recording`. Sample n is a delay of n samples.
    ///
    /// # Panics
    ///
    /// If `recording` is longer than the `longest` given to [`Deconvolver::new`].
    pub fn response(&mut self, recording: &[f32]) -> &[f32] {
        self.response_from(recording, 0.0)
    }

    /// Like [`Self::response`], but sample n is a delay of `start` + n samples. `start` need not be
    /// whole.
    pub(crate) fn response_from(&mut self, recording: &[f32], start: f64) -> &[f32] {
        &self.circular_response(recording, start)[..recording.len()]
    }

    /// The response at the delays from −`lead` samples to the length of `recording`. `lead` must
    /// not exceed the length of the sweep.
    pub(crate) fn response_with_lead(&mut self, recording: &[f32], lead: usize) -> Vec<f32> {
        let circular = self.circular_response(recording, 0.0);
        let negative_delays = &circular[circular.len() - lead..];
        [negative_delays, &circular[..recording.len()]].concat()
    }

    /// One period of the response from a delay of `start` on. The earlier delays are at its end.
    fn circular_response(&mut self, recording: &[f32], start: f64) -> &[f32] {
        assert!(recording.len() <= self.longest, "the recording is too long");
        let radians_per_bin = TAU * start / self.fft.size() as f64;
        let turn = |bins: usize| {
            let exact = Complex64::cis(radians_per_bin * bins as f64);
            Complex32::new(exact.re as f32, exact.im as f32)
        };

        // A shift is a phase ramp. As a product of a coarse and a fine ramp it needs few sines.
        const CHUNK: usize = 1024;
        let fine: [Complex32; CHUNK] = std::array::from_fn(turn);
        let chunks = self.fft.forward(recording).chunks_mut(CHUNK);
        for (n, (bins, inverse)) in chunks.zip(self.inverse.chunks(CHUNK)).enumerate() {
            let coarse = turn(n * CHUNK);
            for ((bin, inverse), fine) in bins.iter_mut().zip(inverse).zip(&fine) {
                *bin *= inverse * (fine * coarse);
            }
        }
        self.fft.backward()
    }

    /// The inverse filter's power gain at each bin of a shorter transform of `size` points.
    pub(crate) fn power_gains(&self, size: usize) -> Vec<f64> {
        let full_size = self.fft.size() as f64;
        let edge = |bin: f64| ((bin * full_size / size as f64) as usize).min(self.inverse.len());
        let mean = |bin: usize| {
            let bins = &self.inverse[edge(bin as f64 - 0.5)..edge(bin as f64 + 0.5)];
            power(bins) * full_size * full_size / bins.len().max(1) as f64
        };
        (0..=size / 2).map(mean).collect()
    }
}

/// A narrow band of a spectrum. Its edges are in Hz.
struct NarrowBand {
    low: f64,
    high: f64,
    /// The mean power of the bins, which is proportional to the power per Hz.
    density: f64,
}

impl NarrowBand {
    /// A value that is proportional to the power per octave.
    fn per_octave(&self) -> f64 {
        self.density * self.high
    }
}

/// The band in Hz that an unknown excitation covers, be it pink or white.
///
/// The band starts where the power per Hz first comes within 10 dB of its maximum. It ends where
/// the power per octave last lies within 20 dB of its maximum.
pub fn band_of(sweep: &[f32], rate: u32) -> [f64; 2] {
    let bands = descending_narrow_bands(sweep, rate);
    let highest_density = stats::max(bands.iter().map(|band| band.density));
    let highest_per_octave = stats::max(bands.iter().map(NarrowBand::per_octave));
    let lowest = bands
        .iter()
        .rfind(|band| band.density >= 0.1 * highest_density);
    let highest = bands
        .iter()
        .find(|band| band.per_octave() >= 0.01 * highest_per_octave);
    [
        lowest.map_or(1.0, |band| band.low),
        highest.map_or(f64::from(rate) / 2.0, |band| band.high),
    ]
}

/// The spectrum of `signal` in narrow bands, from half the sample rate down to 1 Hz. Bands that
/// hold no bin are left out.
fn descending_narrow_bands(signal: &[f32], rate: u32) -> Vec<NarrowBand> {
    const STEPS_PER_OCTAVE: f64 = 48.0;
    let mut fft = Fft::holding(2 * signal.len());
    fft.forward(signal);

    let nyquist = f64::from(rate) / 2.0;
    let edge = |step: i32| nyquist * (-f64::from(step) / STEPS_PER_OCTAVE).exp2();
    let mut bands = Vec::new();
    for step in (0..).take_while(|step| edge(step + 1) >= 1.0) {
        let low = edge(step + 1);
        let high = edge(step);
        let bins = &fft.spectrum[fft.bins([low, high], rate)];
        if !bins.is_empty() {
            let density = power(bins) / bins.len() as f64;
            bands.push(NarrowBand { low, high, density });
        }
    }
    bands
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::sweep::Sweep;

    const RATE: u32 = 48000;
    const BAND: [f64; 2] = [100.0, 10000.0];

    fn sweep() -> Vec<f32> {
        let sweep = Sweep {
            law: crate::dsp::sweep::Law::Exponential,
            seconds: 1.0,
            band: BAND,
            amplitude: 0.25,
        };
        sweep.render(RATE)
    }

    /// A delay of d samples has the transfer function exp(−jωd).
    #[test]
    fn a_delay_comes_back_exactly_within_the_band() {
        let sweep = sweep();
        let mut recording = vec![0.0; 20000];
        recording.extend(sweep.iter().map(|x| -0.5 * x));
        let mut deconvolver = Deconvolver::new(&sweep, RATE, BAND, recording.len());

        let mut fft = Fft::new(96000);
        let spectrum = fft.forward(deconvolver.response_from(&recording, 100.3));

        for hertz in (300..9000).step_by(70) {
            let truth = -0.5 * Complex64::cis(-TAU * hertz as f64 / 48000.0 * 19899.7);
            let found = spectrum[2 * hertz];
            assert!((Complex64::new(found.re.into(), found.im.into()) - truth).norm() < 1e-4);
        }
    }

    #[test]
    fn noise_outside_the_band_is_not_amplified() {
        let gains = Deconvolver::new(&sweep(), RATE, BAND, 48000).power_gains(4800);
        assert!(gains[2] < 0.01 * gains[20], "20 Hz against 200 Hz");
        assert!(gains[1200..].iter().all(|gain| *gain < 1e-6 * gains[900]));
        assert!(gains.iter().all(|gain| *gain < 40.0 * gains[900]));
    }

    #[test]
    fn the_band_of_a_sweep_is_found_from_its_samples() {
        let [low, high] = band_of(&sweep(), RATE);
        assert!((low / BAND[0] - 1.0).abs() < 0.1, "{low}");
        assert!((high / BAND[1] - 1.0).abs() < 0.03, "{high}");
    }
}
