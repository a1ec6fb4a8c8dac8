//! The page that shows the sound field of a panned source, and its comb filtering.

use std::ops::Range;
use std::path::{Path, PathBuf};

use super::floor_plan::{FORWARD_AXIS, RIGHT_AXIS};
use super::html::Page;
use super::plot::{Axis, Chart, Figure, Line, Map, MapRow, Subplot, colour};
use super::prediction_tables;
use crate::error::Result;
use crate::geometry::{SPEED_OF_SOUND, speakers};
use crate::predict::field::{AreaMap, FieldPrediction, FieldProbe, FrequencyMaps, RESPONSE_HZ};
use crate::stats::rounded;

/// The frequency responses are limited to these levels, since their notches are arbitrarily deep.
const RESPONSE_DB: Range<f64> = -30.0..15.0;

/// Writes the page to `path`, and returns the files of its figures.
pub fn write(path: &Path, prediction: &FieldPrediction) -> Result<Vec<PathBuf>> {
    let azimuth = rounded(prediction.source.azimuth(), 1);
    let mut page = Page::new(&format!("The sound field of a source at {azimuth}°"));
    page.facts([("Loudspeakers", speakers::azimuth_list(&prediction.speakers))]);
    page.text("Monopoles in free field, with no head and no room. Levels are relative to the source itself at the centre.");

    page.heading("The field, and its error");
    for (index, maps) in prediction.maps.frequencies.iter().enumerate() {
        page.figure(&format!("field-{}", index + 1), &field_and_error(maps))?;
    }

    page.heading("Comb filtering");
    page.text("Colouration is the standard deviation of the level over auditory bands from 100 Hz to 10 kHz.");
    page.figure("comb", &comb_filtering(prediction))?;
    page.figure("responses", &frequency_responses(&prediction.positions))?;
    page.table(prediction_tables::field(prediction));
    page.write(path)
}

fn field_and_error(maps: &FrequencyMaps) -> Figure {
    let hertz = maps.hertz;
    let pressure = Axis::new("Pressure", -2.0..2.0);
    let error = Axis::new("dB", -40.0..10.0);
    Figure::square_maps(vec![
        map(
            &format!("The source, {hertz} Hz"),
            &maps.source_pressure,
            &pressure,
        ),
        map(
            &format!("The loudspeakers, {hertz} Hz"),
            &maps.speaker_pressure,
            &pressure,
        ),
        map(&format!("The error, {hertz} Hz"), &maps.error_db, &error),
    ])
}

fn comb_filtering(prediction: &FieldPrediction) -> Figure {
    let maps = &prediction.maps;
    // No two arrivals are farther apart than the time that sound takes to cross the ring.
    let crossing_ms = 2e3 * prediction.source.length() / SPEED_OF_SOUND;
    let colouration = Axis::new("dB", 0.0..8.0);
    let spread = Axis::new("ms", 0.0..crossing_ms);
    Figure::square_maps(vec![
        map("Colouration", &maps.colouration_db, &colouration),
        map(
            "From the first arrival to the last",
            &maps.arrival_spread_ms,
            &spread,
        ),
    ])
}

fn map(title: &str, area: &AreaMap, colours: &Axis) -> Subplot {
    let mut rows = Vec::new();
    for (forward, values) in area.cell_centres.iter().zip(&area.rows) {
        rows.push(MapRow {
            y: *forward,
            values: values.clone(),
        });
    }
    Subplot::Map(Map {
        title: title.to_owned(),
        x: Axis::new(RIGHT_AXIS, -area.reach..area.reach),
        logarithmic: false,
        y_label: FORWARD_AXIS,
        rows,
        colours: colours.clone(),
    })
}

fn frequency_responses(probes: &[FieldProbe]) -> Figure {
    let mut lines = Vec::new();
    for (index, probe) in probes.iter().enumerate() {
        let points = probe
            .response_curve
            .iter()
            .map(|(hertz, level)| (*hertz, level.clamp(RESPONSE_DB.start, RESPONSE_DB.end)));
        lines.push(Line::new(colour(index), points).named(probe.position.to_string()));
    }
    let x = Axis::new("Hz", RESPONSE_HZ);
    let y = Axis::new("dB", RESPONSE_DB);
    let chart = Chart::new("Frequency responses", x, y, lines);
    Figure::stack([Subplot::Chart(chart.logarithmic())])
}
