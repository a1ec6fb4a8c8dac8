//! Pictures of a latency measurement.

use super::Verdict;
use crate::analysis::latency::tap::{Tap, Taps};
use crate::analysis::latency::turning::Bearing;
use crate::dataset::picture::{Axis, BLUE, GREEN, Line, PALE_BLUE, PALE_RED, Panel, RED};
use crate::dsp::{amplitude_db, samples};
use crate::stats;

const DRAWN_TAPS: usize = 30;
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
    for (n, tap) in heard.iter().take(DRAWN_TAPS).enumerate().rev() {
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

/// The true yaw, as the ears tell it, around the markers of two opposite passes.
pub fn passes(bearing: &Bearing, markers: [f64; 2], speed: f64, latency: f64) -> Panel {
    let reach = (3.0 / speed).max(2.0 * latency);
    let line = |label: &str, colour, marker: f64| {
        let point = |n: usize| {
            let time = reach * (2.0 * n as f64 / DRAWN_POINTS as f64 - 1.0);
            let phase = bearing.phase(marker + time, markers[0] - latency, speed);
            (1e3 * time, phase)
        };
        Line {
            label: Some(label.to_owned()),
            colour,
            points: (0..DRAWN_POINTS).map(point).collect(),
        }
    };
    let lines = vec![
        line("one way", BLUE, markers[0]),
        line("back", RED, markers[1]),
    ];
    let widest = stats::max(
        lines
            .iter()
            .flat_map(|own| &own.points)
            .map(|own| own.1.abs()),
    );
    Panel {
        title: "Two passes meet where the head truly passed the middle".into(),
        x: Axis {
            label: "Time since the marker (ms)",
            range: -1e3 * reach..1e3 * reach,
        },
        y: Axis {
            label: "Phase between the ears (degrees)",
            range: -1.2 * widest - 1.0..1.2 * widest + 1.0,
        },
        logarithmic: false,
        lines,
    }
}
