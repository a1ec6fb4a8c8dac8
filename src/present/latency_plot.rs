//! Pictures of a latency measurement.

use super::plot::{Axis, BLUE, GREEN, Line, PALE_BLUE, PALE_RED, Panel, RED};
use crate::analysis::latency::tap::{Tap, Taps};
use crate::analysis::latency::turning::Fit;
use crate::dsp::{amplitude_db, samples};
use crate::stats;
use crate::verify::Verdict;

const DRAWN_REPEATS: usize = 30;
const DRAWN_POINTS: usize = 600;

/// Each repeat as a bar, with the mean and the limit.
pub fn repeats(verdict: &Verdict) -> Panel {
    let latencies = || verdict.repeats.iter().map(|own| own.latency_ms);
    let bar = |(n, latency): (usize, f64)| {
        let [left, right] = [n as f64 + 0.7, n as f64 + 1.3];
        [(left, 0.0), (left, latency), (right, latency), (right, 0.0)]
    };
    let end = verdict.repeats.len() as f64 + 0.5;
    let level = |label: &str, colour, ms: f64| Line {
        label: Some(format!("{label}, {ms} ms")),
        colour,
        points: vec![(0.5, ms), (end - 1e-6, ms)],
    };
    let bars = Line {
        label: None,
        colour: BLUE,
        points: latencies().enumerate().flat_map(bar).collect(),
    };
    Panel {
        title: format!(
            "Motion to sound: {} ± {} ms",
            verdict.mean_ms, verdict.uncertainty_ms
        ),
        x: Axis {
            label: "Repeat",
            range: 0.5..end,
        },
        y: Axis {
            label: "Latency (ms)",
            range: stats::min(latencies()).min(0.0)
                ..1.35 * stats::max(latencies()).max(verdict.limit_ms).max(1.0),
        },
        logarithmic: false,
        lines: vec![
            bars,
            level("mean", GREEN, verdict.mean_ms),
            level("limit", RED, verdict.limit_ms),
        ],
    }
}

/// Both signals around every tap, the first in front.
pub fn taps(found: &Taps, rate: u32) -> Panel {
    let heard: Vec<&Tap> = found
        .taps
        .iter()
        .filter(|tap| tap.heard.is_some())
        .collect();
    let longest = heard
        .iter()
        .filter_map(|tap| Some(tap.heard? - tap.at))
        .max();
    let after = longest.unwrap_or(0) * 3 / 2 + samples(0.02, rate);
    let (before, ms) = (after / 8, |frames: f64| 1e3 * frames / f64::from(rate));

    let mut lines = Vec::new();
    for (n, tap) in heard.iter().take(DRAWN_REPEATS).enumerate().rev() {
        let kinds = [
            ("accelerometer", RED, PALE_RED),
            ("microphone", BLUE, PALE_BLUE),
        ];
        for ((label, strong, pale), envelope) in kinds.into_iter().zip(&found.envelopes) {
            let frames = tap.at.saturating_sub(before)..envelope.len().min(tap.at + after);
            let point = |frame: usize| {
                let level = amplitude_db(envelope[frame].into()).clamp(-120.0, 0.0);
                (ms(frame as f64 - tap.at as f64), level)
            };
            lines.push(Line {
                label: (n == 0).then(|| label.to_owned()),
                colour: if n == 0 { strong } else { pale },
                points: frames
                    .step_by(after.div_ceil(DRAWN_POINTS))
                    .map(point)
                    .collect(),
            });
        }
    }
    Panel {
        title: "Each tap, and the noise that follows it".into(),
        x: Axis {
            label: "Time since the tap (ms)",
            range: -ms(before as f64)..ms(after as f64),
        },
        y: Axis {
            label: "RMS over 1 ms (dB)",
            range: -120.0..10.0,
        },
        logarithmic: false,
        lines,
    }
}

/// How well each pair of passes agrees at each latency, the first in front.
pub fn fits(fits: &[Fit]) -> Panel {
    let longest = 1e3 * stats::max(fits.iter().map(|own| own.seconds));
    let range = -50.0..(2.0 * longest).max(0.0) + 50.0;
    let line = |(n, fit): (usize, &Fit)| {
        let points = fit
            .tried
            .iter()
            .map(|(seconds, left)| (1e3 * seconds, *left));
        Line {
            label: (n == 0).then(|| "first repeat".to_owned()),
            colour: if n == 0 { BLUE } else { PALE_BLUE },
            points: points.filter(|own| range.contains(&own.0)).collect(),
        }
    };
    let lines: Vec<Line> = fits
        .iter()
        .take(DRAWN_REPEATS)
        .enumerate()
        .rev()
        .map(line)
        .collect();
    let highest = stats::max(lines.iter().flat_map(|own| &own.points).map(|own| own.1));
    Panel {
        title: "The way there and the way back agree best at the latency".into(),
        x: Axis {
            label: "Latency tried (ms)",
            range,
        },
        y: Axis {
            label: "Difference at the ears",
            range: 0.0..1.2 * highest,
        },
        logarithmic: false,
        lines,
    }
}
