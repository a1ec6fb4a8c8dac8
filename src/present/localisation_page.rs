//! The page that shows where a source is heard from each position of the listening area.

use std::path::Path;

use super::floor_plan::{self, FORWARD_AXIS, RIGHT_AXIS, from_above};
use super::html::Page;
use super::labels::AZIMUTH_AXIS;
use super::plot::{Axis, BLUE, Chart, Figure, GREY, Line, Map, MapRow, RED, Subplot, colour};
use super::prediction_tables;
use crate::error::Result;
use crate::geometry::Point;
use crate::predict::localisation::{LocalisationPrediction, PositionPrediction};
use crate::render::PositionGrid;
use crate::stats;

/// At most this many positions have their likeness drawn.
const MOST_CURVES: usize = 6;

/// Positions are evenly spaced if their distances agree within this many metres.
const SPACING_TOLERANCE: f64 = 0.002;

/// The error map's colours span at least this many degrees, so that small errors look small.
const LEAST_ERROR_SPAN: f64 = 10.0;

pub fn write(path: &Path, prediction: &LocalisationPrediction) -> Result<()> {
    let kind = if prediction.panned { "panned" } else { "real" };
    let azimuth = prediction.azimuth;
    let mut page = Page::new(&format!("Where a {kind} source at {azimuth}° is heard"));
    page.text("Predicted by the binaural model of Satongar (2016). No listener has heard this.");
    for finding in &prediction.findings {
        page.alert(&finding.message);
    }

    page.heading("The listening area");
    page.figure("area", &heard_directions(prediction))?;
    if let Some(figure) = error_map(&prediction.positions) {
        page.figure("errors", &figure)?;
    }
    page.table(prediction_tables::localisation(prediction));

    page.heading("How like each direction it sounds");
    page.figure("likeness", &likeness_curves(&prediction.positions))?;
    page.write(path)?;
    Ok(())
}

/// A plan with rays from each position: to the heard direction, to its spread, and to the target.
fn heard_directions(prediction: &LocalisationPrediction) -> Figure {
    let speakers = &prediction.speakers;
    let places: Vec<Point> = prediction
        .positions
        .iter()
        .map(|predicted| predicted.position.point())
        .collect();
    let reach = 1.1 * stats::max(speakers.iter().chain(&places).map(|place| place.length()));
    // A ray stops short of the next position.
    let distances = places[1..]
        .iter()
        .map(|place| (*place - places[0]).length());
    let ray_length = 0.8 * stats::min(distances.chain([reach / 2.0]));

    let title = "Heard (blue), its spread, and the target (red)";
    let mut chart = floor_plan::with_speakers(title, speakers, reach);
    for (predicted, place) in prediction.positions.iter().zip(&places) {
        let ray = |azimuth: f64, share_of_length: f64| {
            let tip = *place + Point::from_spherical(azimuth, 0.0, share_of_length * ray_length);
            [from_above(*place), from_above(tip)]
        };
        chart.panel.lines.extend([
            Line::new(GREY, ray(predicted.heard_azimuth - predicted.spread, 0.5)),
            Line::new(GREY, ray(predicted.heard_azimuth + predicted.spread, 0.5)),
            Line::new(RED, ray(predicted.target_azimuth, 0.7)),
            Line::new(BLUE, ray(predicted.heard_azimuth, 1.0)),
        ]);
    }
    chart
        .dots
        .push(Line::new(BLUE, places.into_iter().map(from_above)));
    Figure::square(Subplot::Chart(chart))
}

/// The absolute error as a map, or `None` unless the positions form an evenly spaced grid.
fn error_map(positions: &[PositionPrediction]) -> Option<Figure> {
    let coordinates: Vec<_> = positions
        .iter()
        .map(|predicted| predicted.position.into())
        .collect();
    let grid = PositionGrid::new(&coordinates)?;
    let [forwards, lefts] = &grid.lines;
    if forwards.len() < 2 || lefts.len() < 2 {
        return None;
    }
    let spacing = lefts[1] - lefts[0];
    let is_even = lefts
        .windows(2)
        .all(|pair| (pair[1] - pair[0] - spacing).abs() < SPACING_TOLERANCE);
    if !is_even {
        return None;
    }

    let mut rows = Vec::new();
    for (row, forward) in forwards.iter().enumerate() {
        let values = (0..lefts.len())
            .rev()
            .map(|column| positions[grid.position_at(row, column)].error.abs() as f32)
            .collect();
        rows.push(MapRow {
            y: *forward,
            values,
        });
    }
    let left_edge = -lefts[lefts.len() - 1] - spacing / 2.0;
    let right_edge = -lefts[0] + spacing / 2.0;
    let largest_error = stats::max(positions.iter().map(|predicted| predicted.error.abs()));
    Some(Figure::square(Subplot::Map(Map {
        title: "The error's size".into(),
        x: Axis::new(RIGHT_AXIS, left_edge..right_edge),
        logarithmic: false,
        y_label: FORWARD_AXIS,
        rows,
        colours: Axis::new("Degrees", 0.0..largest_error.max(LEAST_ERROR_SPAN)),
    })))
}

fn likeness_curves(positions: &[PositionPrediction]) -> Figure {
    let stride = positions.len().div_ceil(MOST_CURVES);
    let mut lines = Vec::new();
    for (index, predicted) in positions.iter().step_by(stride).enumerate() {
        let points = (-180..180).map(|azimuth: i32| {
            let likeness = predicted.likeness[azimuth.rem_euclid(360) as usize];
            (f64::from(azimuth), likeness)
        });
        lines.push(Line::new(colour(index), points).named(predicted.position.to_string()));
    }
    let x = Axis::new(AZIMUTH_AXIS, -180.0..180.0);
    let y = Axis::new("Likeness", 0.0..1.05);
    let chart = Chart::new("The mean over all yaws", x, y, lines);
    Figure::stack([Subplot::Chart(chart)])
}
