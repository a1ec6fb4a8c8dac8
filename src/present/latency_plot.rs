//! Plots of a latency measurement: its repeats, and the signals that they were read from.

use std::ops::Range;

use super::plot::{Axis, BLUE, GREEN, Line, PALE_BLUE, PALE_RED, Panel, RED};
use crate::analysis::latency::tap::{Tap, Taps};
use crate::analysis::latency::turning::Fit;
use crate::dsp::{amplitude_db, samples};
use crate::stats;
use crate::verify::{Evidence, Verdict};

/// More curves, or more points in a curve, would make the file large and show nothing new.
const DRAWN_REPEATS: usize = 30;
const DRAWN_POINTS: usize = 600;

/// The lowest level on the plot of the taps.
const FLOOR_DB: f64 = -120.0;

pub fn panels(verdict: &Verdict, evidence: Option<&Evidence>) -> Vec<Panel> {
    let mut panels = vec![repeats_panel(verdict)];
    match evidence {
        Some(Evidence::Taps { taps, rate }) => panels.push(taps_panel(taps, *rate)),
        Some(Evidence::Fits(fits)) => panels.push(fits_panel(fits)),
        None => {}
    }
    panels
}

/// Each repeat as a bar, with the mean and the limit.
fn repeats_panel(verdict: &Verdict) -> Panel {
    let latencies = || verdict.repeats.iter().map(|repeat| repeat.latency_ms);
    let mut bar_outlines = Vec::new();
    for (index, latency) in latencies().enumerate() {
        let left = index as f64 + 0.7;
        let right = index as f64 + 1.3;
        bar_outlines.extend([(left, 0.0), (left, latency), (right, latency), (right, 0.0)]);
    }
    let bars = Line {
        label: None,
        colour: BLUE,
        points: bar_outlines,
    };

    let right_edge = verdict.repeats.len() as f64 + 0.5;
    let horizontal_line = |label: &str, colour, ms: f64| Line {
        label: Some(format!("{label}, {ms} ms")),
        colour,
        points: vec![(0.5, ms), (right_edge - 1e-6, ms)],
    };
    let lowest = stats::min(latencies()).min(0.0);
    let highest = stats::max(latencies()).max(verdict.limit_ms).max(1.0);
    Panel {
        title: format!(
            "Motion to sound: {} ± {} ms",
            verdict.mean_ms, verdict.uncertainty_ms
        ),
        x: Axis::new("Repeat", 0.5..right_edge),
        // The room above the bars is for the legend.
        y: Axis::new("Latency (ms)", lowest..1.35 * highest),
        logarithmic: false,
        lines: vec![
            bars,
            horizontal_line("mean", GREEN, verdict.mean_ms),
            horizontal_line("limit", RED, verdict.limit_ms),
        ],
    }
}

/// The stretch of time that is drawn around each tap.
struct TapWindow {
    frames_before: usize,
    frames_after: usize,
    rate: u32,
}

impl TapWindow {
    /// Reaches well past the longest latency.
    fn around(taps: &[&Tap], rate: u32) -> Self {
        let latencies = taps
            .iter()
            .filter_map(|tap| Some(tap.noise_onset? - tap.at));
        let frames_after = latencies.max().unwrap_or(0) * 3 / 2 + samples(0.02, rate);
        Self {
            frames_before: frames_after / 8,
            frames_after,
            rate,
        }
    }

    fn milliseconds(&self, frames: f64) -> f64 {
        1e3 * frames / f64::from(self.rate)
    }

    fn range_ms(&self) -> Range<f64> {
        -self.milliseconds(self.frames_before as f64)..self.milliseconds(self.frames_after as f64)
    }

    /// The level of an `envelope` in dB, over the time since the `tap`.
    fn curve(&self, envelope: &[f32], tap: &Tap) -> Vec<(f64, f64)> {
        let start = tap.at.saturating_sub(self.frames_before);
        let end = envelope.len().min(tap.at + self.frames_after);
        let point = |frame: usize| {
            let level = amplitude_db(envelope[frame].into()).clamp(FLOOR_DB, 0.0);
            (self.milliseconds(frame as f64 - tap.at as f64), level)
        };
        let step = self.frames_after.div_ceil(DRAWN_POINTS);
        (start..end).step_by(step).map(point).collect()
    }
}

/// The accelerometer and the microphone around every tap. The first tap is drawn last, on top.
fn taps_panel(found: &Taps, rate: u32) -> Panel {
    let answered: Vec<&Tap> = found
        .taps
        .iter()
        .filter(|tap| tap.noise_onset.is_some())
        .collect();
    let window = TapWindow::around(&answered, rate);
    let [accelerometer, microphone] = &found.envelopes;

    let mut lines = Vec::new();
    for (index, tap) in answered.iter().take(DRAWN_REPEATS).enumerate().rev() {
        let is_first = index == 0;
        lines.push(Line {
            label: is_first.then(|| "accelerometer".to_owned()),
            colour: if is_first { RED } else { PALE_RED },
            points: window.curve(accelerometer, tap),
        });
        lines.push(Line {
            label: is_first.then(|| "microphone".to_owned()),
            colour: if is_first { BLUE } else { PALE_BLUE },
            points: window.curve(microphone, tap),
        });
    }
    Panel {
        title: "Each tap, and the noise that follows it".into(),
        x: Axis::new("Time since the tap (ms)", window.range_ms()),
        y: Axis::new("RMS over 1 ms (dB)", FLOOR_DB..10.0),
        logarithmic: false,
        lines,
    }
}

/// How much each pair of passes differs at each latency. The first pair is drawn last, on top.
fn fits_panel(fits: &[Fit]) -> Panel {
    let longest_ms = 1e3 * stats::max(fits.iter().map(|fit| fit.seconds));
    let range_ms = -50.0..(2.0 * longest_ms).max(0.0) + 50.0;

    let mut lines = Vec::new();
    for (index, fit) in fits.iter().take(DRAWN_REPEATS).enumerate().rev() {
        let is_first = index == 0;
        let points = fit
            .tried
            .iter()
            .map(|(seconds, difference)| (1e3 * seconds, *difference));
        lines.push(Line {
            label: is_first.then(|| "first repeat".to_owned()),
            colour: if is_first { BLUE } else { PALE_BLUE },
            points: points.filter(|(ms, _)| range_ms.contains(ms)).collect(),
        });
    }
    let all_points = lines.iter().flat_map(|line| &line.points);
    let highest = stats::max(all_points.map(|(_, difference)| *difference));
    Panel {
        title: "The way there and the way back agree best at the latency".into(),
        x: Axis::new("Latency tried (ms)", range_ms),
        y: Axis::new("Difference at the ears", 0.0..1.2 * highest),
        logarithmic: false,
        lines,
    }
}
