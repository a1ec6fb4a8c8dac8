//! An analysis as a CSV table, with one row for each response, receiver and band.

use std::path::Path;

use super::quantity::{BROADBAND, OF_EARS, OF_RECEIVER, OF_ROOM, band_name};
use super::response::AnalysedResponse;
use crate::dataset::speaker_columns;
use crate::error::Result;
use crate::formats::csv::{self, number};
use crate::geometry::Position;

pub fn write(path: &Path, responses: &[AnalysedResponse]) -> Result<()> {
    let names_speakers = responses.iter().any(|response| response.file_has_roles);
    let mut columns = columns();
    if names_speakers {
        columns.extend(speaker_columns::NAMES);
    }
    let all_rows = responses
        .iter()
        .flat_map(|response| rows(response, names_speakers));
    csv::write(path, &columns, all_rows)
}

/// One table for several listening positions. Each row begins with its position in metres.
pub fn write_positions(path: &Path, positions: &[(Position, &[AnalysedResponse])]) -> Result<()> {
    let columns = [&["x", "y"][..], &columns(), &speaker_columns::NAMES].concat();
    let all_rows = positions.iter().flat_map(|(position, responses)| {
        let place = <[f64; 2]>::from(*position).map(number);
        let of_position = responses.iter().flat_map(|response| rows(response, true));
        of_position.map(move |row| [&place[..], &row].concat())
    });
    csv::write(path, &columns, all_rows)
}

fn columns() -> Vec<&'static str> {
    let mut columns = vec![
        "measurement",
        "yaw",
        "azimuth",
        "elevation",
        "receiver",
        "band",
    ];
    columns.extend(OF_RECEIVER.map(|quantity| quantity.key));
    columns.extend(OF_EARS.map(|quantity| quantity.key));
    columns.extend(OF_ROOM.map(|quantity| quantity.key));
    columns
}

fn rows(response: &AnalysedResponse, names_speaker: bool) -> Vec<Vec<String>> {
    let label = response.label;
    let mut rows = Vec::new();
    for (receiver_number, receiver) in (1..).zip(&response.figures.receivers) {
        for (band, room) in receiver.rooms.iter().enumerate() {
            let mut row = vec![
                number(response.measurement as f64),
                number(label.yaw),
                number(label.azimuth),
                number(label.elevation),
                number(f64::from(receiver_number)),
                band_name(band),
            ];
            // The octave rows leave the quantities of the whole response empty.
            let whole_response = (band == BROADBAND).then_some(receiver);
            let ears = response.figures.ears.get(band);
            row.extend(OF_RECEIVER.map(|quantity| number(quantity.value(whole_response))));
            row.extend(OF_EARS.map(|quantity| number(quantity.value(ears))));
            row.extend(OF_ROOM.map(|quantity| number(quantity.value(Some(room)))));
            if names_speaker {
                row.extend(speaker_columns::cells(&response.speaker));
            }
            rows.push(row);
        }
    }
    rows
}
