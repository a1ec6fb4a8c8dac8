//! The line charts of a report: the layout, the interaural differences and the decay.

use crate::dataset::analyse::{BROADBAND, band_name};
use crate::dataset::overview::{Decays, Overview};
use crate::formats::sofa::{Catalogue, SeriesAxis, SeriesSet, SpeakerInfo};
use crate::geometry::Point;
use crate::present::floor_plan::from_above;
use crate::present::labels::receiver_name;
use crate::present::layout_charts;
use crate::present::plot::{Axis, Chart, Figure, GREY, Line, RED, Subplot, colour};
use crate::present::series_chart::SeriesChart;
use crate::stats;

/// The layout of a free-field set shows at most this many of its sources.
const MOST_SOURCES: usize = 3000;

/// A decay curve has at most this many points, and is drawn down to this level in dB.
const DECAY_POINTS: usize = 300;
const DECAY_FLOOR_DB: f64 = -80.0;

/// The loudspeakers and the head from above, with a short ray for each yaw.
pub fn layout(catalogue: &Catalogue, arranged: &SeriesSet, speakers: &[SpeakerInfo]) -> Figure {
    let first = &catalogue.entries[0];
    let head = first.place - first.from_listener;
    let title = "From above: loudspeakers, head and yaws";
    let mut chart = layout_charts::plan(title, speakers, &[head]);

    let yaws = if arranged.along == SeriesAxis::Yaw {
        arranged.steps.clone()
    } else {
        vec![first.yaw().degrees()]
    };
    let ray_length = chart.panel.x.range.end / 6.0;
    for yaw in yaws {
        let tip = head + Point::from_spherical(yaw, 0.0, ray_length);
        let ray = Line::new(GREY, [from_above(head), from_above(tip)]);
        chart.panel.lines.push(ray);
    }
    chart.dots.push(Line::new(RED, [from_above(head)]));
    Figure::square(Subplot::Chart(chart))
}

/// The loudspeakers or, in a dataset that has no fixed ones, the entries' sources.
pub fn sources(catalogue: &Catalogue, arranged: &SeriesSet) -> Vec<SpeakerInfo> {
    let fixed = arranged
        .series
        .iter()
        .filter_map(|series| series.speaker.clone());
    let speakers: Vec<SpeakerInfo> = fixed.map(SpeakerInfo::from).collect();
    if !speakers.is_empty() {
        return speakers;
    }
    let stride = catalogue.entries.len().div_ceil(MOST_SOURCES);
    let entries = (0..catalogue.entries.len()).step_by(stride);
    entries
        .map(|entry| catalogue.loudspeaker(entry).into())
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
