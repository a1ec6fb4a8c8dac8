//! Finds clicks and bangs in a microphone's recording, among overlapped sweeps.
//!
//! Over time and log frequency, all that the sweeps cause lies on parallel slopes: the direct
//! sound, each echo and each harmonic. A transient is a vertical edge. A cell, which is one band in
//! one frame, is therefore suspect when it is far louder than the same band was just before, and
//! than the lower bands were on its slope. Several suspect cells at one moment, strong enough to
//! harm a response, are a transient.

use std::ops::Range;

use super::schedule::Schedule;
use crate::dsp::deconvolve::Deconvolver;
use crate::dsp::spectrogram::{MAIN_LOBE, OVERLAP, Spectrogram};
use crate::dsp::sweep::{Law, Sweep};

/// The frame lengths to search with. Short frames find clicks, and long ones find thuds.
const FRAME_SECONDS: [f64; 3] = [0.005, 0.02, 0.08];

/// The longest frame as a share of the sweep's time constant. In a longer one a slope looks vertical.
const LONGEST_FRAME: f64 = 0.3;

/// Bands are a quarter octave wide, and at least [`LEAST_BINS`].
const BAND_RATIO: f64 = 1.19;
const LEAST_BINS: usize = 3;

/// A suspect cell has this many times the power of what precedes it, which is 12 dB.
const JUMP: f32 = 16.0;

/// The hops before a cell that make up its past. Nearer frames overlap it too much.
const PAST: Range<usize> = OVERLAP - 1..4 * OVERLAP;

/// The number of lower bands that are looked at along the slope.
const SLOPE_BANDS: usize = 3;

/// The number of hops to either side of the slope that count as on it.
const SLOPE_SLACK: usize = 2;

/// A transient has at least this number of suspect cells. One sweep or harmonic can make three
/// adjacent bands jump, through the window's main lobe.
const LEAST_SUSPECTS: usize = 4;

/// A transient harms when its visible part, deconvolved, exceeds −60 dB of a response's energy.
const HARMFUL: f64 = 1e-6;

/// At the far ear, a reflection this soon after the direct sound may be far louder than it.
const EARLY_SECONDS: f64 = 0.015;

/// When a sweep starts, its harmonics up to this one start with it, and make a vertical edge too.
const STARTING_HARMONICS: u32 = 8;

struct Band {
    bins: Range<usize>,
    /// The energy that unit power in one frame leaves after deconvolution.
    weight: f64,
    /// Where the sweep was before it reached this band.
    slope: Vec<SlopePoint>,
    /// The seconds after a sweep's arrival in which that sweep is expected to make this band jump.
    expected_jumps: Vec<Range<f64>>,
}

impl Band {
    /// Whether a sweep that arrived at one of `arrivals` explains a jump at `time`.
    fn expects_jump(&self, time: f64, arrivals: &[f64]) -> bool {
        arrivals.iter().any(|arrival| {
            let age = time - arrival;
            self.expected_jumps.iter().any(|span| span.contains(&age))
        })
    }
}

/// A lower band, and the number of hops by which the sweep passes it earlier.
struct SlopePoint {
    band: usize,
    hops_earlier: usize,
}

/// How a sweep passes through the bins and frames of a spectrogram.
struct SweepTrace {
    sweep: Sweep,
    frame_seconds: f64,
    hop_seconds: f64,
}

impl SweepTrace {
    /// The seconds after its start at which the sweep reaches `bin`.
    fn time_at(&self, bin: f64) -> f64 {
        let [low, high] = self.sweep.band;
        self.sweep
            .time_at((bin / self.frame_seconds).clamp(low, high))
    }

    fn time_at_centre(&self, bins: &Range<usize>) -> f64 {
        self.time_at((bins.start + bins.end - 1) as f64 / 2.0)
    }

    /// The nearest `lower_bands` that the sweep passes long enough before `bins` to be in its past.
    fn slope_below(&self, bins: &Range<usize>, lower_bands: &[Band]) -> Vec<SlopePoint> {
        let points = lower_bands.iter().enumerate().rev().map(|(band, lower)| {
            let seconds_earlier = self.time_at_centre(bins) - self.time_at_centre(&lower.bins);
            SlopePoint {
                band,
                hops_earlier: (seconds_earlier / self.hop_seconds).round() as usize,
            }
        });
        points
            .filter(|point| point.hops_earlier >= PAST.start)
            .take(SLOPE_BANDS)
            .collect()
    }

    /// The seconds after the sweep's arrival in which it is expected to make `bins` jump.
    fn expected_jumps(&self, bins: &Range<usize>) -> Vec<Range<f64>> {
        let frame = self.frame_seconds;
        let low = bins.start as f64 - MAIN_LOBE;
        let high = bins.end as f64 + MAIN_LOBE;
        let highest_harmonic = match self.sweep.law {
            Law::Exponential => 1,
            // The harmonics of a linear sweep are steeper than the sweep, so no slope explains them.
            Law::Linear => STARTING_HARMONICS,
        };

        let mut jumps = Vec::new();
        for harmonic in (1..=highest_harmonic).map(f64::from) {
            let enters = self.time_at(low / harmonic) - frame / 2.0;
            let leaves = self.time_at(high / harmonic) + frame / 2.0 + EARLY_SECONDS;
            jumps.push(enters..leaves);
        }
        if low / frame < f64::from(STARTING_HARMONICS) * self.sweep.band[0] {
            jumps.push(-frame..frame + EARLY_SECONDS);
        }
        jumps
    }
}

/// The power in each band of each frame.
struct Cells {
    /// Indexed by frame and then by band.
    powers: Vec<f32>,
    bands: usize,
}

impl Cells {
    fn power(&self, frame: usize, band: usize) -> f32 {
        self.powers[frame * self.bands + band]
    }

    /// The highest power that `band` had within `hops` before `frame`.
    fn loudest_before(&self, frame: usize, band: usize, hops: Range<usize>) -> f32 {
        hops.map(|hops| self.power(frame.saturating_sub(hops), band))
            .fold(0.0, f32::max)
    }

    /// Whether a cell is far louder than its band's past, and than the points on its `slope`.
    fn jumps(&self, frame: usize, band: usize, slope: &[SlopePoint]) -> bool {
        let power = self.power(frame, band);
        let exceeds = |band, hops| power > JUMP * self.loudest_before(frame, band, hops);
        let exceeds_point = |point: &SlopePoint| {
            let nearest = (point.hops_earlier - SLOPE_SLACK).max(PAST.start);
            exceeds(point.band, nearest..point.hops_earlier + SLOPE_SLACK + 1)
        };
        // The first test is part of the second. It is there because it rules out most cells quickly.
        exceeds(band, PAST.start..PAST.start + 1)
            && exceeds(band, PAST)
            && slope.iter().all(exceeds_point)
    }
}

/// Searches for transients with one frame length.
pub struct TransientDetector {
    spectrogram: Spectrogram,
    bands: Vec<Band>,
    rate: f64,
}

impl TransientDetector {
    /// One detector for each frame length that suits this schedule's sweep.
    pub fn all_for(schedule: &Schedule, deconvolver: &Deconvolver) -> Vec<Self> {
        let longest = match schedule.sweep.law {
            Law::Exponential => {
                (LONGEST_FRAME * schedule.sweep.time_constant()).max(FRAME_SECONDS[0])
            }
            // The low octaves of a linear sweep pass too quickly for longer frames.
            Law::Linear => FRAME_SECONDS[0],
        };
        FRAME_SECONDS
            .into_iter()
            .filter(|seconds| *seconds <= longest)
            .map(|seconds| Self::new(seconds, schedule, deconvolver))
            .collect()
    }

    fn new(frame_seconds: f64, schedule: &Schedule, deconvolver: &Deconvolver) -> Self {
        let spectrogram = Spectrogram::new(frame_seconds, schedule.rate);
        let size = spectrogram.size();
        let trace = SweepTrace {
            sweep: schedule.sweep,
            frame_seconds: schedule.seconds(size),
            hop_seconds: schedule.seconds(spectrogram.hop()),
        };
        let gains = deconvolver.power_gains(size);
        let [low_bin, high_bin] = trace
            .sweep
            .band
            .map(|hertz| (hertz * trace.frame_seconds) as usize);
        let top = high_bin.min(size / 2);

        let mut bands: Vec<Band> = Vec::new();
        let mut first = low_bin.max(LEAST_BINS);
        while first + LEAST_BINS <= top {
            let end = ((first as f64 * BAND_RATIO) as usize).max(first + LEAST_BINS);
            let bins = first..end.min(top);
            let gain = gains[bins.clone()].iter().sum::<f64>() / bins.len() as f64;
            first = bins.end;
            bands.push(Band {
                // A click meets this window with four times the window's mean square.
                weight: gain * size as f64 / 4.0,
                slope: trace.slope_below(&bins, &bands),
                expected_jumps: trace.expected_jumps(&bins),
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
        let cells = self.cells(recording);
        let frames = cells.powers.len().checked_div(cells.bands)?;
        for frame in 0..frames {
            let centre = frame * self.spectrogram.hop() + self.spectrogram.size() / 2;
            let time = centre as f64 / self.rate;
            if !during.contains(&time) {
                continue;
            }
            let mut suspects = 0;
            let mut harm = 0.0;
            for (index, band) in self.bands.iter().enumerate() {
                if cells.jumps(frame, index, &band.slope) && !band.expects_jump(time, arrivals) {
                    suspects += 1;
                    harm += f64::from(cells.power(frame, index)) * band.weight;
                }
            }
            if suspects >= LEAST_SUSPECTS && harm > HARMFUL * response_energy {
                return Some(time);
            }
        }
        None
    }

    fn cells(&mut self, recording: &[f32]) -> Cells {
        let mut powers: Vec<f32> = Vec::new();
        self.spectrogram.scan(recording, |bin_powers| {
            for band in &self.bands {
                powers.push(bin_powers[band.bins.clone()].iter().sum());
            }
        });
        Cells {
            powers,
            bands: self.bands.len(),
        }
    }
}
