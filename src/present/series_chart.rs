//! A chart of one value of a dataset's entries over yaw or azimuth, with a line for each loudspeaker.

use std::ops::RangeInclusive;

use super::labels::{legend_name, step_axis};
use super::plot::{Axis, Chart, Line, Subplot, colour};
use crate::formats::sofa::SeriesSet;

/// With this many lines the chart has a legend. One line needs none, and more would not fit.
const LINES_WITH_LEGEND: RangeInclusive<usize> = 2..=16;

/// The x axis spans at least this many degrees, so that a single yaw can be drawn.
const LEAST_DEGREES: f64 = 2.0;

pub struct SeriesChart<'a> {
    pub title: &'a str,
    pub y_label: &'static str,
    /// The y axis spans at least this much, so that tiny differences do not look large.
    pub least_y_span: f64,
}

impl SeriesChart<'_> {
    /// `value_of` gives the value of an entry. An entry without a value gets no point.
    pub fn draw(&self, arranged: &SeriesSet, value_of: impl Fn(usize) -> Option<f64>) -> Subplot {
        let has_legend = LINES_WITH_LEGEND.contains(&arranged.series.len());
        let mut lines = Vec::new();
        for (index, series) in arranged.series.iter().enumerate() {
            let points = arranged
                .steps
                .iter()
                .zip(&series.entries)
                .filter_map(|(step, entry)| Some((*step, value_of(*entry)?)));
            let mut line = Line::new(colour(index), points);
            if has_legend && !line.points.is_empty() {
                line = line.named(series.speaker.as_ref().map(legend_name).unwrap_or_default());
            }
            lines.push(line);
        }

        let steps = arranged.steps.iter().copied();
        let x = Axis::around(step_axis(arranged.along), steps, LEAST_DEGREES);
        let y = Axis::around_lines(self.y_label, &lines, self.least_y_span);
        Subplot::Chart(Chart::new(self.title, x, y, lines).dotted())
    }
}
