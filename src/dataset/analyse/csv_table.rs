//! An analysis as a CSV table, with one row for each response, receiver and band.

use std::path::Path;

use super::quantity::{BROADBAND, OF_EARS, OF_RECEIVER, OF_ROOM, band_name};
use super::response::AnalysedResponse;
use crate::error::Result;
use crate::formats::csv::{self, number};

pub fn write(path: &Path, responses: &[AnalysedResponse]) -> Result<()> {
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
    csv::write(path, &columns, responses.iter().flat_map(rows))
}

fn rows(response: &AnalysedResponse) -> Vec<Vec<String>> {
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
            rows.push(row);
        }
    }
    rows
}
