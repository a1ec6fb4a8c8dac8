//! A comparison as a CSV table, with one row for each direction, receiver and band. Bands that a
//! loudspeaker does not play get no row.

use std::path::Path;

use super::direction::DirectionDifference;
use crate::dataset::speaker_columns;
use crate::error::Result;
use crate::formats::csv::{self, number};
use crate::stats::rounded;

const COLUMNS: [&str; 8] = [
    "yaw",
    "azimuth",
    "elevation",
    "receiver",
    "band_hz",
    "ratio_db",
    "ild_change_db",
    "itd_change_us",
];

pub fn write(path: &Path, directions: &[DirectionDifference], bands_hz: &[f64]) -> Result<()> {
    let all_rows = directions
        .iter()
        .flat_map(|direction| rows(direction, bands_hz));
    let mut columns = COLUMNS.to_vec();
    if directions.iter().any(DirectionDifference::names_speaker) {
        columns.extend(speaker_columns::NAMES);
    }
    csv::write(path, &columns, all_rows)
}

fn rows(direction: &DirectionDifference, bands_hz: &[f64]) -> Vec<Vec<String>> {
    let label = direction.label;
    let ild_changes: Vec<f64> = direction.ild_changes().collect();
    let mut rows = Vec::new();
    for (receiver_number, ratios) in (1..).zip(&direction.ratios) {
        for (band, hertz) in bands_hz.iter().enumerate() {
            if ratios[band].is_nan() {
                continue;
            }
            let ild_change = ild_changes.get(band).map(|change| rounded(*change, 3));
            let mut row = vec![
                number(label.yaw),
                number(label.azimuth),
                number(label.elevation),
                number(f64::from(receiver_number)),
                number(*hertz),
                number(rounded(ratios[band].into(), 3)),
                number(ild_change),
                number(direction.itd_change_us),
            ];
            if direction.names_speaker() {
                row.extend(speaker_columns::cells(&direction.speaker));
            }
            rows.push(row);
        }
    }
    rows
}
