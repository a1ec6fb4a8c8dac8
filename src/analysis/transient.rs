//! Finds clicks and bangs in a microphone's recording, among overlapped sweeps.
//!
//! Over time and log frequency, all that the sweeps cause lies on parallel slopes: the direct
//! sound, each echo and each harmonic. A transient is an upright edge. So a cell is suspect when it
//! is far louder than its own band was just before, and than the lower bands were on its slope.
//! Several suspect cells at one moment, strong enough to harm a response, are a transient.

use std::ops::Range;

use super::schedule::Schedule;
use crate::dsp::deconvolve::Deconvolver;
use crate::dsp::spectrogram::{MAIN_LOBE, OVERLAP, Spectrogram};
use crate::dsp::sweep::Law;

/// Short frames find clicks; long ones find thuds.
const FRAME_SECONDS: [f64; 3] = [0.005, 0.02, 0.08];

/// In a longer frame, as a share of the sweep's time constant, a slope looks upright.
const LONGEST_FRAME: f64 = 0.3;

/// Bands are a quarter octave wide, and at least this many bins.
const BAND_RATIO: f64 = 1.19;
const LEAST_BINS: usize = 3;

/// A suspect cell exceeds what precedes it by 12 dB.
const JUMP: f32 = 16.0;

/// The hops before a cell that make up its past. Nearer frames overlap it too much.
const PAST: Range<usize> = OVERLAP - 1..4 * OVERLAP;

/// How many lower bands are looked at along the slope, and how many hops to either side of it.
const SLOPE_BANDS: usize = 3;
const SLOPE_SLACK: usize = 2;

/// One sweep or harmonic can startle three adjacent bands through the window's main lobe.
const LEAST_SUSPECTS: usize = 4;

/// A transient harms when its visible part, deconvolved, exceeds −60 dB of a response's energy.
const HARMFUL: f64 = 1e-6;

/// Seconds after the direct sound in which a reflection may be far louder than it, at the far ear.
const EARLY_SECONDS: f64 = 0.015;

/// When a sweep starts, its harmonics up to this one start with it: an upright edge of its own.
const STARTING_HARMONICS: u32 = 8;

struct Band {
    bins: Range<usize>,
    /// The energy that unit power in one frame leaves after deconvolution.
    weight: f64,
    /// Lower bands, each with the hops by which the sweep passes it earlier.
    slope: Vec<(usize, usize)>,
    /// Seconds after a sweep's arrival in which that sweep is expected to startle this band.
    expected: Vec<Range<f64>>,
}

/// A search with one frame length.
pub struct Search {
    spectrogram: Spectrogram,
    bands: Vec<Band>,
    rate: f64,
}

impl Search {
    /// The searches that suit this schedule's sweep.
    pub fn all(schedule: &Schedule, deconvolver: &Deconvolver) -> Vec<Self> {
        let longest = match schedule.sweep.law {
            Law::Exponential => {
                (LONGEST_FRAME * schedule.sweep.time_constant()).max(FRAME_SECONDS[0])
            }
            // Its low octaves pass too quickly for longer frames.
            Law::Linear => FRAME_SECONDS[0],
        };
        let frames = FRAME_SECONDS
            .into_iter()
            .filter(|seconds| *seconds <= longest);
        frames
            .map(|seconds| Self::new(seconds, schedule, deconvolver))
            .collect()
    }

    fn new(seconds: f64, schedule: &Schedule, deconvolver: &Deconvolver) -> Self {
        let spectrogram = Spectrogram::new(seconds, schedule.rate);
        let (size, sweep) = (spectrogram.size(), schedule.sweep);
        let (frame, hop) = (schedule.seconds(size), schedule.seconds(spectrogram.hop()));
        let time_at = |bin: f64| sweep.time_at((bin / frame).clamp(sweep.band[0], sweep.band[1]));
        let centre = |bins: &Range<usize>| time_at((bins.start + bins.end - 1) as f64 / 2.0);
        let gains = deconvolver.power_gains(size);
        let top = ((sweep.band[1] * frame) as usize).min(size / 2);

        let mut bands: Vec<Band> = Vec::new();
        let mut first = ((sweep.band[0] * frame) as usize).max(LEAST_BINS);
        while first + LEAST_BINS <= top {
            let end = ((first as f64 * BAND_RATIO) as usize).max(first + LEAST_BINS);
            let bins = first..end.min(top);
            let slope = bands.iter().enumerate().rev().map(|(n, lower)| {
                (
                    n,
                    ((centre(&bins) - centre(&lower.bins)) / hop).round() as usize,
                )
            });

            let (low, high) = (bins.start as f64 - MAIN_LOBE, bins.end as f64 + MAIN_LOBE);
            let passing = |k: f64| {
                time_at(low / k) - frame / 2.0..time_at(high / k) + frame / 2.0 + EARLY_SECONDS
            };
            // The harmonics of a linear sweep are steeper than it, so no slope explains them.
            let steep = if sweep.law == Law::Linear {
                STARTING_HARMONICS
            } else {
                1
            };
            let starting = low / frame < f64::from(STARTING_HARMONICS) * sweep.band[0];
            let start = starting.then_some(-frame..frame + EARLY_SECONDS);
            let expected = (1..=steep)
                .map(|k| passing(k.into()))
                .chain(start)
                .collect();

            let gain = gains[bins.clone()].iter().sum::<f64>() / bins.len() as f64;
            first = bins.end;
            bands.push(Band {
                // A click meets this window with four times the window's mean square.
                weight: gain * size as f64 / 4.0,
                slope: slope
                    .filter(|(_, hops)| *hops >= PAST.start)
                    .take(SLOPE_BANDS)
                    .collect(),
                expected,
                bins,
            });
        }
        Self {
            spectrogram,
            bands,
            rate: f64::from(schedule.rate),
        }
    }

    /// The time of the first transient `during` the given seconds of `recording`.
    ///
    /// `arrivals` are the seconds at which each sweep reaches the microphone, and `response_energy`
    /// is that of a typical response as it comes from the deconvolver.
    pub fn find(
        &mut self,
        recording: &[f32],
        during: Range<f64>,
        arrivals: &[f64],
        response_energy: f64,
    ) -> Option<f64> {
        let count = self.bands.len();
        let mut cells: Vec<f32> = Vec::new();
        self.spectrogram.scan(recording, |powers| {
            cells.extend(
                self.bands
                    .iter()
                    .map(|band| powers[band.bins.clone()].iter().sum::<f32>()),
            );
        });
        let loudest = |band: usize, frame: usize, hops: Range<usize>| {
            let frames = hops.map(|hops| frame.saturating_sub(hops));
            frames.fold(0.0, |most: f32, frame| {
                most.max(cells[frame * count + band])
            })
        };

        let (hop, size) = (self.spectrogram.hop(), self.spectrogram.size());
        let frames = 0..cells.len().checked_div(count)?;
        let timed = frames.map(|frame| (frame, (frame * hop + size / 2) as f64 / self.rate));
        for (frame, time) in timed.filter(|(_, time)| during.contains(time)) {
            let (mut suspects, mut harm) = (0, 0.0);
            for (n, band) in self.bands.iter().enumerate() {
                let power = cells[frame * count + n];
                let exceeds = |band, hops| power > JUMP * loudest(band, frame, hops);
                let off_slope = |&(lower, hops): &(usize, usize)| {
                    exceeds(
                        lower,
                        (hops - SLOPE_SLACK).max(PAST.start)..hops + SLOPE_SLACK + 1,
                    )
                };
                let expected = |arrival: &f64| {
                    band.expected
                        .iter()
                        .any(|span| span.contains(&(time - arrival)))
                };
                if exceeds(n, PAST.start..PAST.start + 1)
                    && exceeds(n, PAST)
                    && band.slope.iter().all(off_slope)
                    && !arrivals.iter().any(expected)
                {
                    suspects += 1;
                    harm += f64::from(power) * band.weight;
                }
            }
            if suspects >= LEAST_SUSPECTS && harm > HARMFUL * response_energy {
                return Some(time);
            }
        }
        None
    }
}
