//! The page that compares the interaural cues of a panned source with those of a real one.

use std::path::Path;

use super::html::Page;
use super::labels::AZIMUTH_AXIS;
use super::plot::{Axis, BLUE, Chart, Figure, GREY, Line, RED, Subplot};
use super::prediction_tables;
use crate::analysis::cues::Cues;
use crate::error::Result;
use crate::geometry::circular;
use crate::predict::cues::{CueComparison, DirectionCues};
use crate::stats::rounded;

pub fn write(path: &Path, comparison: &CueComparison) -> Result<()> {
    let directions = &comparison.directions;
    let azimuths: Vec<String> = comparison
        .speakers
        .iter()
        .map(|azimuth| rounded(*azimuth, 1).to_string())
        .collect();
    let band_names = comparison
        .bands_hz
        .map(|[low, high]| format!("{low} to {high} Hz"));

    let mut page = Page::new("Interaural cues of a panned source");
    page.facts([("Loudspeakers", azimuths.join(", "))]);

    page.heading("As Carlsson (2004) takes them");
    page.figure("whole", &broadband_cues(directions))?;

    page.heading("As Wiggins et al. (2001) take them");
    page.text("Times are group delays, which leap at the notches of the upper bands.");
    page.figure("bands", &cues_in_bands(directions, &band_names))?;

    page.heading("The estimated direction");
    page.text("That of the real source with the nearest cue, in the target's own half.");
    page.figure("directions", &estimated_directions(directions, &band_names))?;

    page.table(prediction_tables::cues(comparison));
    page.write(path)?;
    Ok(())
}

fn broadband_cues(directions: &[DirectionCues]) -> Figure {
    Figure::pairs([
        real_and_panned(directions, "Time difference below 700 Hz", "µs", |cues| {
            cues.itd_us
        }),
        real_and_panned(directions, "Level difference of the peaks", "dB", |cues| {
            cues.peak_ild_db
        }),
    ])
}

fn cues_in_bands(directions: &[DirectionCues], band_names: &[String]) -> Figure {
    let mut charts = Vec::new();
    for (band, name) in band_names.iter().enumerate() {
        let time = |cues: &Cues| cues.time_us[band];
        let level = |cues: &Cues| cues.level_db[band];
        charts.push(real_and_panned(
            directions,
            &format!("Time, {name}"),
            "µs",
            time,
        ));
        charts.push(real_and_panned(
            directions,
            &format!("Level, {name}"),
            "dB",
            level,
        ));
    }
    Figure::pairs(charts)
}

/// Each estimate is drawn within 180° of its target, so that the lines do not jump at the back.
fn estimated_directions(directions: &[DirectionCues], band_names: &[String]) -> Figure {
    let mut charts = Vec::new();
    for (band, name) in band_names.iter().enumerate() {
        let target = points(directions, |direction| direction.azimuth);
        let by_time = points(directions, |direction| {
            circular::near(direction.azimuth_by_time[band], direction.azimuth)
        });
        let by_level = points(directions, |direction| {
            circular::near(direction.azimuth_by_level[band], direction.azimuth)
        });
        let lines = vec![
            Line::new(GREY, target).named("target"),
            Line::new(BLUE, by_time).named("by time"),
            Line::new(RED, by_level).named("by level"),
        ];
        charts.push(over_azimuth(name, "Degrees", lines));
    }
    Figure::pairs(charts)
}

fn real_and_panned(
    directions: &[DirectionCues],
    title: &str,
    unit: &'static str,
    cue: impl Fn(&Cues) -> f64,
) -> Subplot {
    let real = points(directions, |direction| cue(&direction.real));
    let panned = points(directions, |direction| cue(&direction.panned));
    let lines = vec![
        Line::new(GREY, real).named("real"),
        Line::new(BLUE, panned).named("panned"),
    ];
    over_azimuth(title, unit, lines)
}

fn points(
    directions: &[DirectionCues],
    value_of: impl Fn(&DirectionCues) -> f64,
) -> Vec<(f64, f64)> {
    directions
        .iter()
        .map(|direction| (direction.azimuth, value_of(direction)))
        .collect()
}

fn over_azimuth(title: &str, unit: &'static str, lines: Vec<Line>) -> Subplot {
    let x = Axis::new(AZIMUTH_AXIS, -185.0..185.0);
    let y = Axis::around_lines(unit, &lines, 1.0);
    let mut chart = Chart::new(title, x, y, lines).dotted();
    chart.is_crowded = true;
    Subplot::Chart(chart)
}
