//! The map of the listening area.

use std::path::Path;

use super::html::Page;
use super::plot::{Axis, BLUE, Cell, Chart, Figure, GREY, Line, Map, RED, colour};
use crate::error::Result;
use crate::geometry::Point;
use crate::predict::localisation::Predicted;
use crate::predict::{ACROSS, ALONG, on_plan, plan};
use crate::render::PositionGrid;
use crate::stats;

/// So many positions have their curve drawn.
const CURVES: usize = 6;

pub fn write(path: &Path, predicted: &Predicted, speakers: &[Point]) -> Result<()> {
    let kind = if predicted.panned { "panned" } else { "real" };
    let mut page = Page::new(&format!(
        "Where a {kind} source at {}° is heard",
        predicted.azimuth
    ));
    page.text("Predicted by the binaural model of Satongar (2016). No listener has heard this.");
    for finding in &predicted.findings {
        page.alert(&finding.message);
    }

    let seats = &predicted.positions;
    let places: Vec<Point> = seats.iter().map(|own| own.position.point()).collect();
    let reach = 1.1 * stats::max(speakers.iter().chain(&places).map(|own| own.length()));
    let apart = places.iter().skip(1).map(|own| (*own - places[0]).length());
    let length = 0.8 * stats::min(apart.chain([reach / 2.0]));
    let mut chart = plan(
        "Heard (blue), its spread, and the target (red)",
        speakers,
        reach,
    );
    for (seat, place) in seats.iter().zip(&places) {
        let ray = |colour, azimuth: f64, share: f64| {
            Line::plain(
                colour,
                [
                    *place,
                    *place + Point::from_spherical(azimuth, 0.0, share * length),
                ]
                .map(on_plan),
            )
        };
        let spread =
            [-1.0, 1.0].map(|side| ray(GREY, seat.heard_azimuth + side * seat.spread, 0.5));
        chart.panel.lines.extend(spread.into_iter().chain([
            ray(RED, seat.target_azimuth, 0.7),
            ray(BLUE, seat.heard_azimuth, 1.0),
        ]));
    }
    chart
        .dots
        .push(Line::plain(BLUE, places.iter().copied().map(on_plan)));
    page.heading("The listening area")
        .figure("area", &Figure::square(Cell::Chart(chart)))?;
    if let Some(map) = errors(predicted) {
        page.figure("errors", &Figure::square(Cell::Map(map)))?;
    }
    page.table(predicted.table());

    let curve = |(n, seat): (usize, &crate::predict::localisation::Seat)| {
        let points =
            (-180..180).map(|own: i32| (f64::from(own), seat.curve[own.rem_euclid(360) as usize]));
        Line::plain(colour(n), points).named(seat.position.to_string())
    };
    let curves = seats
        .iter()
        .step_by(seats.len().div_ceil(CURVES))
        .enumerate()
        .map(curve)
        .collect();
    let axes = (
        Axis::new("Azimuth (degrees to the left)", -180.0..180.0),
        Axis::new("Likeness", 0.0..1.05),
    );
    let chart = Chart::new("The mean over all yaws", axes.0, axes.1, curves);
    page.heading("How like each direction it sounds")
        .figure("likeness", &Figure::stack([Cell::Chart(chart)]))?;
    page.write(path).map(drop)
}

/// For positions on an even grid.
fn errors(predicted: &Predicted) -> Option<Map> {
    let seats = &predicted.positions;
    let lattice = PositionGrid::new(
        &seats
            .iter()
            .map(|own| own.position.into())
            .collect::<Vec<_>>(),
    )?;
    let [xs, ys] = &lattice.lines;
    let step = ys.get(1)? - ys[0];
    let row = |(x, forward): (usize, &f64)| {
        (
            *forward,
            (0..ys.len())
                .rev()
                .map(|y| seats[lattice.seat(x, y)].error.abs() as f32)
                .collect(),
        )
    };
    (xs.len() > 1
        && ys
            .windows(2)
            .all(|own| (own[1] - own[0] - step).abs() < 0.002))
    .then(|| Map {
        title: "The error's size".into(),
        x: Axis::new(ACROSS, -ys[ys.len() - 1] - step / 2.0..-ys[0] + step / 2.0),
        logarithmic: false,
        y_label: ALONG,
        rows: xs.iter().enumerate().map(row).collect(),
        colours: Axis::new(
            "Degrees",
            0.0..stats::max(seats.iter().map(|own| own.error.abs())).max(10.0),
        ),
    })
}
