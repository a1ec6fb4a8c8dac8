//! Means with their intervals, side by side. They go by the numbers in the table below them.

use super::study::grouped;
use crate::present::plot::{Axis, Cell, Chart, Figure, GREY, Line, colour};
use crate::stats::inference::Interval;

/// Half the width of an interval's ends, in the distance between two estimates.
const SERIF: f64 = 0.12;

/// More numbers would run into each other, so only some are then written.
const MOST_NAMES: usize = 24;

pub type Estimate = (f64, Option<Interval>);

/// Each estimate is coloured by its kind. `guides` are the values that get a line.
pub fn chart(
    title: &str,
    unit: &'static str,
    estimates: Vec<(String, Estimate)>,
    guides: &[f64],
) -> Chart {
    let (count, end) = (estimates.len(), estimates.len() as f64 - 0.4);
    let mut lines: Vec<Line> = guides
        .iter()
        .map(|own| Line::plain(GREY, [(-0.59, *own), (end - 0.01, *own)]))
        .collect();
    let mut dots = Vec::new();
    let kinds = grouped((0..).map(f64::from).zip(estimates), |own| {
        std::cmp::Reverse(own.1.0.clone())
    });
    for (n, (kind, all)) in kinds.iter().enumerate() {
        for (x, Interval { low, high }) in all.iter().filter_map(|(x, (_, own))| Some((*x, own.1?)))
        {
            let serif = |y: f64| [(x, y), (x - SERIF, y), (x + SERIF, y), (x, y)];
            lines.push(Line::plain(colour(n), [serif(low), serif(high)].concat()));
        }
        let means = Line::plain(colour(n), all.iter().map(|(x, (_, own))| (*x, own.0)));
        dots.push(if kinds.len() > 1 {
            means.named(&kind.0)
        } else {
            means
        });
    }
    let values = lines
        .iter()
        .chain(&dots)
        .flat_map(|own| &own.points)
        .map(|own| own.1);
    let y = Axis::around(unit, values, 0.2);
    let name = |n: usize| {
        if n.is_multiple_of(count.div_ceil(MOST_NAMES)) {
            (n + 1).to_string()
        } else {
            String::new()
        }
    };
    Chart {
        dots,
        names: (0..count).map(name).collect(),
        ..Chart::new(title, Axis::new("Number in the table", -0.6..end), y, lines)
    }
}

pub fn sheet(charts: Vec<Chart>) -> Figure {
    match charts.len() {
        1 => Figure::stack(charts.into_iter().map(Cell::Chart)),
        _ => Figure::pairs(charts.into_iter().map(Cell::Chart)),
    }
}

pub fn estimates(
    title: &str,
    unit: &'static str,
    estimates: Vec<(String, Estimate)>,
    guides: &[f64],
) -> Figure {
    sheet(vec![chart(title, unit, estimates, guides)])
}
