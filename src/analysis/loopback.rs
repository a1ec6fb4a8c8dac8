//! Reads the loopback wire, which gives time zero, the gain, and proof that no sample was lost.
//!
//! For the whole take the wire carries a pilot: periodic noise with a flat spectrum. Whatever the
//! converters do to it, it returns periodic, so any sample that differs from the one a period
//! earlier marks a loss. Sweeps would hide a loss in their gaps and their slow first octaves.

use std::f32::consts::TAU;
use std::ops::Range;

use realfft::num_complex::Complex32;
use serde::{Deserialize, Serialize};

use super::fault::WireFault;
use crate::dsp::delay::{self, Match, nearest_to_zero};
use crate::dsp::fft::Fft;
use crate::dsp::{energy, peak, peak_index, rise, seeded};
use crate::stats::upper_median;

/// The pilot's period in samples. It is a prime, so that no plausible number of lost buffers adds
/// up to whole periods.
pub const PERIOD: usize = 4093;

/// Samples at either end of the pilot in which the converters' filters ring.
const SETTLING: usize = 512;

/// The pilot's band in Hz, which keeps clear of coupling capacitors and of anti-aliasing filters.
const PILOT_BAND: [f64; 2] = [100.0, 18000.0];

/// The band in Hz over which the wire's gain is averaged.
const GAIN_BAND: [f64; 2] = [200.0, 5000.0];

/// Below this correlation, the pilot counts as absent. Unrelated noise correlates with the pilot by
/// about 0.07, and a pilot whose clock is 1000 ppm off by 0.3.
const LEAST_CORRELATION: f64 = 0.15;

/// A converter's filters have rung out this number of samples from their peak, for each 48 kHz of
/// the sample rate.
const RINGING: usize = 24;

/// A sample is wrong when it is off by this many deviations of the wire's noise, which Gaussian
/// noise does once in 10¹⁵ samples, and also by this share of the pilot's RMS.
const SLIP_DEVIATIONS: f64 = 8.0;
const SLIP_SHARE: f64 = 0.02;

/// With more noise than this share of the pilot, a slip by one sample would go unseen.
const MOST_NOISE: f64 = 0.15;

/// The drift over a take that is tolerated, in samples. It alters a response by −30 dB at 5 kHz.
const MOST_DRIFT: f64 = 0.05;

/// Crystals differ by some 100 ppm. A larger drift than this means that samples are lost all the
/// time.
const MOST_PPM: f64 = 2000.0;

/// What one converter did to a take.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Timing {
    /// The time of the round trip, in samples.
    pub latency: f64,
    /// The magnitude of the round trip's gain.
    pub gain: f64,
    pub inverted: bool,
}

/// The periodic noise on one loopback wire.
pub struct Pilot {
    rate: u32,
    fft: Fft,
    /// The spectrum of one period.
    spectrum: Vec<Complex32>,
    /// The bins of `spectrum` that hold the noise.
    bins: Range<usize>,
    /// The samples of one period.
    period: Vec<f32>,
    /// The length of the whole pilot in samples.
    length: usize,
}

impl Pilot {
    /// A pilot that covers `span` samples and peaks at `amplitude`. Each `wire` gets different
    /// noise, so that crossed wires do not pass.
    pub fn new(wire: usize, span: usize, amplitude: f64, rate: u32) -> Self {
        let mut fft = Fft::new(PERIOD);
        let top = PILOT_BAND[1].min(0.4 * f64::from(rate));
        let bins = fft.bins([PILOT_BAND[0], top], rate);
        let mut random = seeded(wire as u64);
        for bin in &mut fft.spectrum[bins.clone()] {
            *bin = Complex32::cis(TAU * random.f32());
        }

        let raw = fft.backward();
        let scale = amplitude as f32 / peak(raw);
        let period: Vec<f32> = raw.iter().map(|x| x * scale).collect();
        Self {
            rate,
            spectrum: fft.forward(&period).to_vec(),
            fft,
            bins,
            period,
            length: Self::length(span),
        }
    }

    /// The samples that a pilot needs to cover `span`.
    pub fn length(span: usize) -> usize {
        span.max(3 * PERIOD) + 2 * SETTLING
    }

    /// The pilot's samples, which are played from the take's first sample on.
    pub fn render(&self) -> Vec<f32> {
        self.period
            .iter()
            .copied()
            .cycle()
            .take(self.length)
            .collect()
    }

    /// Finds the timing in a recording of the wire, or the fault that makes it untrustworthy.
    pub fn inspect(&mut self, recording: &[f32]) -> Result<Timing, WireFault> {
        let LoudPart { span, rms } = loud_part(recording).ok_or(WireFault::Silent)?;
        let steady = span.start + SETTLING..span.end.saturating_sub(SETTLING);
        if steady.len() < 2 * PERIOD {
            return Err(WireFault::Silent);
        }

        let middle_start = steady.start + steady.len() / 2 - PERIOD / 2;
        let last_start = steady.end - PERIOD;
        let [first, middle, last] = [steady.start, middle_start, last_start]
            .map(|start| self.match_period(&recording[start..][..PERIOD], start));
        let is_absent = |found: &Match| found.correlation.abs() < LEAST_CORRELATION;
        if [first, middle, last].iter().all(is_absent) {
            return Err(WireFault::Silent);
        }

        let rate = f64::from(self.rate);
        let slip_at = |sample: usize| WireFault::Slip {
            at: sample as f64 / rate,
        };
        let noise = check_periodic(&recording[steady.clone()], rms)
            .map_err(|sample| slip_at(steady.start + sample))?;

        let drift = nearest_to_zero(last.delay - first.delay, PERIOD as f64);
        let ppm = 1e6 * drift / (last_start - steady.start) as f64;
        if ppm.abs() > MOST_PPM {
            return Err(slip_at(steady.start));
        }
        if drift.abs() > MOST_DRIFT {
            return Err(WireFault::ClockDrift { ppm });
        }
        if noise > MOST_NOISE * rms {
            return Err(WireFault::Noisy);
        }
        if span.end + SETTLING > recording.len() {
            return Err(WireFault::Late);
        }
        // Whole periods that are lost or repeated show only in the pilot's length.
        if span.len().abs_diff(self.length) >= SETTLING {
            return Err(slip_at(span.end.min(span.start + self.length)));
        }

        // The phase gives the delay modulo a period, and the pilot's arrival says which period.
        let mean = mean_period(&recording[steady.clone()]);
        let found = self.match_period(&mean, steady.start);
        let arrival = span.start as f64;
        Ok(Timing {
            latency: arrival + nearest_to_zero(found.delay - arrival, PERIOD as f64),
            gain: self.gain(&mean),
            inverted: found.correlation < 0.0,
        })
    }

    /// The height of the wire's second arrival as a share of its first, from any one period of its
    /// recording. Returns `None` if the pilot is not in that period.
    pub fn echo(&mut self, period: &[f32]) -> Option<f32> {
        if self.match_period(period, 0).correlation.abs() < LEAST_CORRELATION {
            return None;
        }
        // The cross-spectrum is tapered, since the edges of the pilot's band would ring.
        let half_width = self.bins.len() as f64 / 2.0;
        let returned = self.fft.forward(period);
        for (bin, (y, x)) in returned.iter_mut().zip(&self.spectrum).enumerate() {
            let above_low_edge = bin.saturating_sub(self.bins.start);
            let below_high_edge = self.bins.end.saturating_sub(bin);
            let from_edge = above_low_edge.min(below_high_edge);
            *y *= x.conj() * rise(from_edge as f64 / half_width) as f32;
        }
        let mut response = self.fft.backward().to_vec();
        let first = peak_index(&response);
        response.rotate_left(first);
        let ringing = RINGING * self.rate.div_ceil(48000) as usize;
        Some(peak(&response[ringing..PERIOD - ringing]) / peak(&response))
    }

    /// The delay, modulo a period, of one period that was recorded from sample `start`.
    fn match_period(&mut self, period: &[f32], start: usize) -> Match {
        let found = delay::find(&mut self.fft, period, &self.spectrum, self.bins.clone());
        Match {
            delay: found.delay + start as f64,
            ..found
        }
    }

    /// The wire's mean gain within [`GAIN_BAND`], from one period of its recording.
    fn gain(&mut self, period: &[f32]) -> f64 {
        let bins = self.fft.bins(GAIN_BAND, self.rate);
        let bins = bins.start.max(self.bins.start)..bins.end.min(self.bins.end);
        let returned = self.fft.forward(period);
        let ratios = bins
            .clone()
            .map(|bin| returned[bin].norm() / self.spectrum[bin].norm());
        ratios.map(f64::from).sum::<f64>() / bins.len() as f64
    }
}

/// The part of a recording in which the pilot sounds.
struct LoudPart {
    span: Range<usize>,
    rms: f64,
}

/// Finds where the recording is loud. Each block's mean is removed, since an input may have an
/// offset.
fn loud_part(recording: &[f32]) -> Option<LoudPart> {
    const BLOCK: usize = 64;
    let variance = |block: &[f32]| {
        let mean = f64::from(block.iter().sum::<f32>()) / BLOCK as f64;
        energy(block) / BLOCK as f64 - mean * mean
    };
    let powers: Vec<f64> = recording.chunks_exact(BLOCK).map(variance).collect();
    let mean = powers.iter().sum::<f64>() / powers.len() as f64;
    let typical = upper_median(powers.iter().copied().filter(|power| *power > 0.25 * mean));

    let is_loud = |power: &f64| *power > 0.1 * typical;
    let first = powers.iter().position(is_loud)?;
    let last = powers.iter().rposition(is_loud)?;
    Some(LoudPart {
        span: first * BLOCK..(last + 1) * BLOCK,
        rms: typical.sqrt(),
    })
}

/// Checks that each period of `steady` repeats the one before it. Returns the standard deviation of
/// their difference, or as an error the index of the first sample that does not repeat.
fn check_periodic(steady: &[f32], rms: f64) -> Result<f64, usize> {
    /// About this number of differences is enough to estimate the noise.
    const NOISE_SAMPLES: usize = 4096;
    /// The median magnitude of a Gaussian variable, in standard deviations.
    const MEDIAN_MAGNITUDE: f64 = 0.6745;
    let differences = || {
        steady
            .iter()
            .zip(&steady[PERIOD..])
            .map(|(a, b)| (a - b).abs())
    };
    let stride = steady.len() / NOISE_SAMPLES + 1;
    let noise = upper_median(differences().step_by(stride).map(f64::from)) / MEDIAN_MAGNITUDE;

    let limit = (SLIP_DEVIATIONS * noise).max(SLIP_SHARE * rms) as f32;
    match differences().position(|difference| difference > limit) {
        Some(n) => Err(n + PERIOD),
        None => Ok(noise),
    }
}

/// The average of all whole periods in `steady`.
fn mean_period(steady: &[f32]) -> Vec<f32> {
    let mut sums = vec![0.0f64; PERIOD];
    for period in steady.chunks_exact(PERIOD) {
        for (sum, x) in sums.iter_mut().zip(period) {
            *sum += f64::from(*x);
        }
    }
    let count = (steady.len() / PERIOD) as f64;
    sums.into_iter().map(|sum| (sum / count) as f32).collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::dsp::convolve::convolve;
    use crate::dsp::noise;

    const SPAN: usize = 48000;

    fn pilot(wire: usize) -> Pilot {
        Pilot::new(wire, SPAN, 0.25, 48000)
    }

    /// The pilot through a wire with a delay, a gain, an offset and hiss.
    fn returned(latency: f64, gain: f64) -> Vec<f32> {
        let mut wire = vec![0.0; 20000];
        delay::add_impulse(&mut wire, latency, gain);
        let mut random = seeded(99);
        let recording = convolve(&pilot(0).render(), &wire).into_iter();
        recording
            .map(|x| x + 0.01 + 1e-5 * noise(&mut random))
            .collect()
    }

    #[test]
    fn another_wire_or_none_is_not_taken_for_the_pilot() {
        assert_eq!(
            pilot(1).inspect(&returned(100.0, 1.0)),
            Err(WireFault::Silent)
        );
        assert_eq!(
            pilot(0).inspect(&returned(100.0, 0.0)),
            Err(WireFault::Silent)
        );
        assert_eq!(pilot(0).inspect(&vec![0.0; 60000]), Err(WireFault::Silent));
    }

    #[test]
    fn a_pilot_that_outlasts_the_recording_is_late() {
        assert_eq!(
            pilot(0).inspect(&returned(9000.0, 1.0)[..55000]),
            Err(WireFault::Late)
        );
    }

    #[test]
    fn the_loss_of_exactly_one_period_shows() {
        let mut recording = returned(500.0, 1.0);
        recording.drain(20000..20000 + PERIOD);
        assert!(matches!(
            pilot(0).inspect(&recording),
            Err(WireFault::Slip { .. })
        ));
    }

    #[test]
    fn two_clocks_show_as_their_difference_in_ppm() {
        let mut recording = vec![0.0; 60000];
        for (n, x) in pilot(0).render().into_iter().enumerate() {
            delay::add_impulse(&mut recording, 500.0 + n as f64 * (1.0 + 20e-6), x.into());
        }
        let Err(WireFault::ClockDrift { ppm }) = pilot(0).inspect(&recording) else {
            panic!("no drift found");
        };
        assert!((ppm - 20.0).abs() < 0.1, "{ppm}");
    }

    proptest! {
        #![proptest_config(crate::testing::proptest_config())]

        #[test]
        fn latency_gain_and_polarity_are_found(
            latency in 40.0..15000.0, gain in 0.05..2.0f64, inverted: bool,
        ) {
            let recording = returned(latency, if inverted { -gain } else { gain });
            let timing = pilot(0).inspect(&recording).unwrap();
            prop_assert!((timing.latency - latency).abs() < 0.001);
            prop_assert!((timing.gain / gain - 1.0).abs() < 0.001);
            prop_assert_eq!(timing.inverted, inverted);
        }

        #[test]
        fn samples_lost_repeated_or_zeroed_show_anywhere(
            at in 1500..SPAN, count in prop::sample::select(vec![1, 2, 64, 1024]), kind in 0..3,
        ) {
            let mut recording = returned(700.5, 1.0);
            match kind {
                0 => {
                    recording.drain(at..at + count);
                }
                1 => {
                    let repeated = recording[at - count..at].to_vec();
                    recording.splice(at..at, repeated);
                }
                _ => recording[at..at + count + 1].fill(0.0),
            }
            let slipped = matches!(pilot(0).inspect(&recording), Err(WireFault::Slip { .. }));
            prop_assert!(slipped);
        }
    }
}
