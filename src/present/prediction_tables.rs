//! The tables of the predictions, for both the terminal and the pages. The first row of each table
//! holds the headings of its columns.

use crate::predict::cues::CueComparison;
use crate::predict::field::FieldPrediction;
use crate::predict::localisation::LocalisationPrediction;
use crate::stats::fixed;

/// The indices of two of the three bands of the cues.
const LOW_BAND: usize = 0;
const MIDDLE_BAND: usize = 1;

/// Shows the two cues that the papers trust most: time in the low band, and level in the middle one.
pub fn cues(comparison: &CueComparison) -> Vec<Vec<String>> {
    let headings = [
        "Azimuth",
        "ITD real (µs)",
        "panned",
        "ILD real (dB)",
        "panned",
        "By time (°)",
        "By level (°)",
    ];
    let mut table = vec![headings.map(String::from).to_vec()];
    for direction in &comparison.directions {
        table.push(vec![
            fixed(direction.azimuth, 0),
            fixed(direction.real.itd_us, 0),
            fixed(direction.panned.itd_us, 0),
            fixed(direction.real.level_db[MIDDLE_BAND], 1),
            fixed(direction.panned.level_db[MIDDLE_BAND], 1),
            fixed(direction.azimuth_by_time[LOW_BAND], 0),
            fixed(direction.azimuth_by_level[MIDDLE_BAND], 0),
        ]);
    }
    table
}

pub fn field(prediction: &FieldPrediction) -> Vec<Vec<String>> {
    let mut headings = ["Position", "Arrivals (ms)", "Colouration (dB)"]
        .map(String::from)
        .to_vec();
    headings.extend(
        prediction
            .frequencies
            .iter()
            .map(|hertz| format!("{hertz} Hz (dB)")),
    );

    let mut table = vec![headings];
    for probe in &prediction.positions {
        let mut row = vec![
            probe.position.to_string(),
            fixed(probe.arrival_spread_ms, 3),
            fixed(probe.colouration_db, 2),
        ];
        row.extend(probe.response_db.iter().map(|level| fixed(*level, 2)));
        table.push(row);
    }
    table
}

pub fn localisation(prediction: &LocalisationPrediction) -> Vec<Vec<String>> {
    let headings = [
        "Position",
        "Target (°)",
        "Heard (°)",
        "Error (°)",
        "Spread (°)",
    ];
    let mut table = vec![headings.map(String::from).to_vec()];
    for predicted in &prediction.positions {
        table.push(vec![
            predicted.position.to_string(),
            fixed(predicted.target_azimuth, 1),
            fixed(predicted.heard_azimuth, 1),
            fixed(predicted.error, 1),
            fixed(predicted.spread, 1),
        ]);
    }
    table
}
