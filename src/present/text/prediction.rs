//! What the predictions print. `page` is the HTML page that has been written with each.

use std::path::Path;

use super::{Rows, dataset};
use crate::predict::cues::CueComparison;
use crate::predict::field::FieldPrediction;
use crate::predict::localisation::LocalisationPrediction;
use crate::present::prediction_tables;

pub fn localisation(rows: &mut Rows, prediction: &LocalisationPrediction, page: Option<&Path>) {
    rows.table(prediction_tables::localisation(prediction));
    if prediction.positions.len() > 1 {
        rows.add("Mean error", format!("{:.1}°", prediction.mean_error));
    }
    rows.add_some("Map", page.map(Path::display));
    dataset::findings(rows, &prediction.findings);
}

pub fn cues(rows: &mut Rows, comparison: &CueComparison, page: Option<&Path>) {
    rows.table(prediction_tables::cues(comparison));
    rows.add("Error by time", in_each_band(comparison.mean_error_by_time));
    rows.add(
        "Error by level",
        in_each_band(comparison.mean_error_by_level),
    );
    rows.add_some("Plots", page.map(Path::display));
}

fn in_each_band(degrees: [f64; 3]) -> String {
    let [low, middle, high] = degrees;
    format!("{low}°, {middle}° and {high}° in the low, middle and high band")
}

pub fn field(rows: &mut Rows, prediction: &FieldPrediction, page: &Path) {
    rows.table(prediction_tables::field(prediction));
    rows.add("Pictures", page.display());
}
