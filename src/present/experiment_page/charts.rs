//! The figures in the report of a listening test.

use std::collections::BTreeSet;

use crate::experiment::results::{Answers, Estimates, FigureData, HeadTracks, Points, Staircases};
use crate::present::plot::{Axis, Chart, Figure, GREY, Line, Subplot, colour};
use crate::stats;
use crate::stats::inference::Interval;

/// Half the width of the cap on an error bar. Neighbouring estimates are 1 apart.
const CAP_HALF_WIDTH: f64 = 0.12;

/// More numbers on the axis would run into each other, so only some are then written.
const MOST_TICK_LABELS: usize = 24;

pub fn figure(data: &FigureData) -> Figure {
    match data {
        FigureData::Estimates(charts) if charts.len() == 1 => {
            Figure::stack(cells(charts, estimates))
        }
        FigureData::Estimates(charts) => Figure::pairs(cells(charts, estimates)),
        FigureData::Answers(charts) => Figure::pairs(cells(charts, answers)),
        FigureData::HeadTracks(charts) => Figure::pairs(cells(charts, head_tracks)),
        FigureData::Staircases(charts) => Figure::pairs(cells(charts, staircases)),
    }
}

fn cells<T>(data: &[T], draw: fn(&T) -> Chart) -> impl Iterator<Item = Subplot> {
    data.iter().map(draw).map(Subplot::Chart)
}

/// Means with error bars, side by side, numbered like the rows of the table below them.
fn estimates(data: &Estimates) -> Chart {
    let count = data.estimates.len();
    let x_end = count as f64 - 0.4;
    let guide = |y: &f64| Line::new(GREY, [(-0.59, *y), (x_end - 0.01, *y)]);
    let mut lines: Vec<Line> = data.guides.iter().map(guide).collect();

    let categories: BTreeSet<&String> =
        data.estimates.iter().map(|entry| &entry.category).collect();
    let mut dots = Vec::new();
    for (number, category) in categories.iter().rev().enumerate() {
        let mut means = Vec::new();
        for (x, entry) in (0..).map(f64::from).zip(&data.estimates) {
            if entry.category != **category {
                continue;
            }
            means.push((x, entry.estimate.mean));
            if let Some(interval) = entry.estimate.interval {
                lines.push(Line::new(colour(number), error_bar(x, interval)));
            }
        }
        let means = Line::new(colour(number), means);
        dots.push(if categories.len() > 1 {
            means.named(category.as_str())
        } else {
            means
        });
    }

    let points = lines.iter().chain(&dots).flat_map(|line| &line.points);
    let y_axis = Axis::around(data.unit, points.map(|(_, y)| *y), 0.2);
    let x_axis = Axis::new("Number in the table", -0.6..x_end);
    Chart {
        dots,
        categories: tick_labels(count),
        ..Chart::new(&data.title, x_axis, y_axis, lines)
    }
}

fn error_bar(x: f64, interval: Interval) -> Points {
    let cap = |y: f64| {
        [
            (x, y),
            (x - CAP_HALF_WIDTH, y),
            (x + CAP_HALF_WIDTH, y),
            (x, y),
        ]
    };
    [cap(interval.low), cap(interval.high)].concat()
}

fn tick_labels(count: usize) -> Vec<String> {
    let stride = count.div_ceil(MOST_TICK_LABELS);
    let label = |index: usize| {
        if index.is_multiple_of(stride) {
            (index + 1).to_string()
        } else {
            String::new()
        }
    };
    (0..count).map(label).collect()
}

/// Each answer over its target, with the diagonal of perfect answers.
fn answers(data: &Answers) -> Chart {
    let axis = |label| Axis::new(label, -185.0..185.0);
    let diagonal = Line::new(GREY, [(-180.0, -180.0), (180.0, 180.0)]);
    let mut chart = Chart::new(
        &data.block,
        axis("Target (degrees to the left)"),
        axis("Answer (degrees)"),
        vec![diagonal],
    );
    chart.dots.push(Line::new(colour(0), data.points.clone()));
    chart
}

fn head_tracks(data: &HeadTracks) -> Chart {
    let x_axis = Axis::new("Time (s)", 0.0..1.05 * data.seconds);
    let yaws = data.tracks.iter().flatten().map(|(_, yaw)| *yaw);
    let y_axis = Axis::around("Yaw less target (degrees)", yaws, 20.0);
    Chart::new(&data.block, x_axis, y_axis, coloured_lines(&data.tracks))
}

fn staircases(data: &Staircases) -> Chart {
    let points = || data.runs.iter().flatten();
    let last_trial = stats::max(points().map(|(trial, _)| *trial));
    let x_axis = Axis::new("Trial", 0.0..last_trial + 1.0);
    let y_axis = Axis::around(
        "Level of the echo (dB)",
        points().map(|(_, level)| *level),
        10.0,
    );
    Chart::new(&data.condition, x_axis, y_axis, coloured_lines(&data.runs))
}

fn coloured_lines(curves: &[Points]) -> Vec<Line> {
    let numbered = curves.iter().enumerate();
    numbered
        .map(|(number, points)| Line::new(colour(number), points.clone()))
        .collect()
}
