//! The line charts of a report: the layout, the interaural differences and the decay.

use crate::dataset::analyse::{BROADBAND, band_name};
use crate::dataset::overview::{Decays, Overview};
use crate::formats::sofa::{Catalogue, SeriesAxis, SeriesSet};
use crate::geometry::Point;
use crate::present::floor_plan::from_above;
use crate::present::labels::{direction_name, receiver_name};
use crate::present::plot::{Axis, BLUE, Chart, Figure, GREY, Line, Note, RED, Subplot, colour};
use crate::present::series_chart::SeriesChart;
use crate::stats;

/// With more loudspeakers than this, the layout does not label them.
const MOST_LABELS: usize = 32;

/// The layout of a free-field set shows at most this many of its sources.
const MOST_SOURCES: usize = 3000;

/// A decay curve has at most this many points, and is drawn down to this level in dB.
const DECAY_POINTS: usize = 300;
const DECAY_FLOOR_DB: f64 = -80.0;

/// The loudspeakers and the head from above, with a short ray for each yaw.
pub fn layout(catalogue: &Catalogue, arranged: &SeriesSet) -> Figure {
    let places = source_places(catalogue, arranged);
    let first = &catalogue.entries[0];
    let head = first.place - first.from_listener;
    let reach = 1.3 * stats::max(places.iter().chain([&head]).map(|place| place.length()));

    let yaws = if arranged.along == SeriesAxis::Yaw {
        arranged.steps.clone()
    } else {
        vec![first.yaw().degrees()]
    };
    let mut rays = Vec::new();
    for yaw in yaws {
        let tip = head + Point::from_spherical(yaw, 0.0, reach / 6.0);
        rays.push(Line::new(GREY, [from_above(head), from_above(tip)]));
    }

    let x = Axis::new("To the right (m)", -reach..reach);
    let y = Axis::new("To the front (m)", -reach..reach);
    let mut chart = Chart::new("From above: loudspeakers, head and yaws", x, y, rays);
    chart.dots = vec![
        Line::new(BLUE, places.iter().copied().map(from_above)),
        Line::new(RED, [from_above(head)]),
    ];
    if places.len() <= MOST_LABELS {
        for place in places {
            chart.notes.push(Note {
                at: from_above(place),
                text: direction_name(place),
            });
        }
    }
    Figure::square(Subplot::Chart(chart))
}

/// The places of the loudspeakers or, in a dataset that has no fixed ones, of the entries' sources.
fn source_places(catalogue: &Catalogue, arranged: &SeriesSet) -> Vec<Point> {
    let speakers: Vec<Point> = arranged
        .series
        .iter()
        .filter_map(|series| series.speaker)
        .collect();
    if !speakers.is_empty() {
        return speakers;
    }
    let stride = catalogue.entries.len().div_ceil(MOST_SOURCES);
    catalogue
        .entries
        .iter()
        .step_by(stride)
        .map(|entry| entry.place)
        .collect()
}

pub fn interaural(overview: &Overview) -> Figure {
    let time = SeriesChart {
        title: "Time difference of the direct sound, below 1.5 kHz",
        y_label: "ITD (µs)",
        least_y_span: 100.0,
    };
    let level = SeriesChart {
        title: "Level difference of the whole response",
        y_label: "ILD (dB)",
        least_y_span: 2.0,
    };
    Figure::stack([
        time.draw(&overview.arranged, |entry| {
            overview.responses[entry].itd_us()
        }),
        level.draw(&overview.arranged, |entry| {
            overview.responses[entry].ild_db()
        }),
    ])
}

/// The decay curve of each band, or `None` if there is no room in the response.
pub fn decay(catalogue: &Catalogue, decays: &Decays) -> Option<Figure> {
    let mut lines = Vec::new();
    for (band, decay) in decays.bands.iter().enumerate() {
        let Some(decay) = decay else {
            continue;
        };
        let mut points = decay.curve(DECAY_POINTS);
        points.retain(|(_, level)| *level > DECAY_FLOOR_DB);
        let unit = if band == BROADBAND { "" } else { " Hz" };
        lines.push(Line::new(colour(band), points).named(band_name(band) + unit));
    }

    let all_points = lines.iter().flat_map(|line| &line.points);
    let end = stats::max(all_points.map(|(seconds, _)| *seconds));
    if end <= 0.0 {
        return None;
    }
    let title = format!(
        "{}, {}: decay down to the noise",
        receiver_name(catalogue, 0),
        catalogue.label(decays.entry)
    );
    let x = Axis::new("Time (s)", 0.0..1.05 * end);
    let y = Axis::new("Remaining energy (dB)", DECAY_FLOOR_DB..0.0);
    Some(Figure::stack([Subplot::Chart(Chart::new(
        title, x, y, lines,
    ))]))
}
