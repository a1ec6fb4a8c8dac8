//! The line charts of a report.

use super::{place_name, receiver_name, series_name, step_label};
use crate::analysis::figures::Analyser;
use crate::dataset::analyse::{Row, band_name};
use crate::error::Result;
use crate::formats::sofa::{Along, Arranged, Catalogue, Series};
use crate::geometry::Point;
use crate::present::plot::{Axis, BLUE, Cell, Chart, Figure, GREY, Line, RED, colour};
use crate::stats;

/// More loudspeakers than this are not labelled.
const MOST_LABELS: usize = 32;

const CURVE_POINTS: usize = 300;

pub fn layout(catalogue: &Catalogue, arranged: &Arranged) -> Figure {
    let entries = &catalogue.entries;
    let mut places: Vec<Point> = arranged
        .series
        .iter()
        .filter_map(|own| own.speaker)
        .collect();
    if places.is_empty() {
        places = entries
            .iter()
            .step_by(entries.len().div_ceil(3000))
            .map(|own| own.place)
            .collect();
    }
    let head = entries[0].place - entries[0].way;
    let reach = 1.3 * stats::max(places.iter().chain([&head]).map(|own| own.length()));
    // The front is up, and so the left is to the left.
    let plan = |own: Point| (-own.0[1], own.0[0]);

    let yaws = if arranged.along == Along::Yaw {
        arranged.steps.clone()
    } else {
        vec![entries[0].yaw().degrees()]
    };
    let ray = |yaw: &f64| {
        Line::plain(
            GREY,
            [
                plan(head),
                plan(head + Point::from_spherical(*yaw, 0.0, reach / 6.0)),
            ],
        )
    };
    let [x, y] = ["To the right (m)", "To the front (m)"].map(|own| Axis::new(own, -reach..reach));
    let mut chart = Chart::new(
        "From above: loudspeakers, head and yaws",
        x,
        y,
        yaws.iter().map(ray).collect(),
    );
    chart.dots = vec![
        Line::plain(BLUE, places.iter().copied().map(plan)),
        Line::plain(RED, [plan(head)]),
    ];
    if places.len() <= MOST_LABELS {
        chart.notes = places
            .iter()
            .map(|own| (plan(*own), place_name(*own)))
            .collect();
    }
    Figure::square(Cell::Chart(chart))
}

/// A value of each entry, with a line for each loudspeaker. It is not drawn where there is none.
pub fn over_steps(
    arranged: &Arranged,
    title: &str,
    (label, least): (&'static str, f64),
    value: impl Fn(usize) -> Option<f64>,
) -> Cell {
    let line = |(n, series): (usize, &Series)| {
        let points = arranged
            .steps
            .iter()
            .zip(&series.entries)
            .filter_map(|(step, entry)| Some((*step, value(*entry)?)));
        Line {
            label: (2..=14)
                .contains(&arranged.series.len())
                .then(|| series_name(series)),
            ..Line::plain(colour(n), points)
        }
    };
    let lines: Vec<Line> = arranged.series.iter().enumerate().map(line).collect();
    let x = Axis::around(
        step_label(arranged.along),
        arranged.steps.iter().copied(),
        2.0,
    );
    let y = Axis::around(
        label,
        lines.iter().flat_map(|own| &own.points).map(|own| own.1),
        least,
    );
    Cell::Chart(Chart::new(title, x, y, lines).dotted())
}

pub fn interaural(arranged: &Arranged, rows: &[Row]) -> Figure {
    Figure::stack([
        over_steps(
            arranged,
            "Time difference of the direct sound, below 1.5 kHz",
            ("ITD (µs)", 100.0),
            |own| rows[own].itd_us(),
        ),
        over_steps(
            arranged,
            "Level difference of the whole response",
            ("ILD (dB)", 2.0),
            |own| rows[own].ild_db(),
        ),
    ])
}

/// `None` if there is no room in it.
pub fn decay(catalogue: &Catalogue, entry: usize) -> Result<Option<Figure>> {
    let responses = catalogue.response(entry, usize::MAX)?;
    let decays = Analyser::new(catalogue.rate(), catalogue.taps, None).decays(&responses[0]);
    let line = |(band, decay): (usize, &Option<_>)| {
        let points = crate::analysis::reverberation::Decay::curve(decay.as_ref()?, CURVE_POINTS);
        let name = band_name(band) + if band == 0 { "" } else { " Hz" };
        Some(Line::plain(colour(band), points.into_iter().filter(|own| own.1 > -80.0)).named(name))
    };
    let lines: Vec<Line> = decays.iter().enumerate().filter_map(line).collect();
    let end = stats::max(lines.iter().flat_map(|own| &own.points).map(|own| own.0));
    let title = format!(
        "{}, {}: decay down to the noise",
        receiver_name(catalogue, 0),
        catalogue.label(entry)
    );
    let chart = |lines| {
        Chart::new(
            title,
            Axis::new("Time (s)", 0.0..1.05 * end),
            Axis::new("Remaining energy (dB)", -80.0..0.0),
            lines,
        )
    };
    Ok((end > 0.0).then(|| Figure::stack([Cell::Chart(chart(lines))])))
}
