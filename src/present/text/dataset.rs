//! What the commands on datasets print.

use std::path::Path;

use super::{Rows, count_and_yaws};
use crate::dataset::analyse::Analysed;
use crate::dataset::compare::Comparison;
use crate::dataset::derive::Derived;
use crate::dataset::synth::Synthesised;
use crate::dataset::written::WrittenDataset;
use crate::finding::Finding;
use crate::formats::sofa::Info;
use crate::present::dataset_page::WrittenReport;
use crate::present::{dataset_tables, html};

pub fn findings(rows: &mut Rows, findings: &[Finding]) {
    for Finding { code, message } in findings {
        rows.add("FINDING", format!("{code}: {message}"));
    }
}

pub fn analysed(rows: &mut Rows, analysed: &Analysed) {
    let responses = &analysed.responses;
    rows.table(dataset_tables::responses(responses));

    let octaves = dataset_tables::octaves(responses);
    let has_more_than_headings = octaves.len() > 1;
    if has_more_than_headings {
        if responses.len() > 1 {
            rows.0 += "Medians over all responses:\n";
        }
        rows.table(octaves);
    }
    findings(rows, &analysed.findings);
    rows.add_some("Table", analysed.csv.as_deref().map(Path::display));
}

pub fn reported(rows: &mut Rows, reported: &WrittenReport) {
    rows.add("Report", reported.out.display());
    rows.add("Figures", html::figure_folder(&reported.out).display());
    findings(rows, &reported.findings);
}

pub fn compared(rows: &mut Rows, comparison: &Comparison, page: &Path, csv: Option<&Path>) {
    rows.table(dataset_tables::comparison_directions(comparison));
    rows.table(dataset_tables::comparison_summary(comparison));
    rows.add("Plots", page.display());
    rows.add_some("Table", csv.map(Path::display));
}

pub fn written(rows: &mut Rows, dataset: &WrittenDataset) {
    rows.add("Dataset", dataset.out.display());
    info(rows, &dataset.info);
    findings(rows, &dataset.findings);
}

pub fn derived(rows: &mut Rows, derived: &Derived) {
    written(rows, &derived.written);
    for step in &derived.equalisation {
        rows.add("Equalisation", step);
    }
}

pub fn synthesised(rows: &mut Rows, synthesised: &Synthesised) {
    written(rows, &synthesised.first);
    if synthesised.datasets.len() > 1 {
        rows.add("Positions", synthesised.datasets.len());
    }
}

/// All that `aurig info` prints about one file.
pub fn info_with_credits(rows: &mut Rows, described: &Info) {
    info(rows, described);
    credits_and_layout(rows, described);
}

pub(super) fn credits_and_layout(rows: &mut Rows, info: &Info) {
    for (label, text) in info.credits.iter().chain(&dataset_tables::room_facts(info)) {
        rows.add(label, text);
    }
    rows.0 += "\n";
    if !info.loudspeakers.is_empty() {
        rows.table(dataset_tables::loudspeakers(&info.loudspeakers));
    }
    if !info.microphones.is_empty() {
        rows.table(dataset_tables::microphones(&info.microphones));
    }
}

pub fn info(rows: &mut Rows, info: &Info) {
    rows.add("Convention", &info.convention);
    rows.add_some("Title", info.title.as_ref());
    rows.add_some("Created", info.created.as_ref());
    rows.add("Sample rate", format!("{} Hz", info.sample_rate));
    rows.add("Measurements", info.measurements);
    rows.add("Receivers", info.receivers);
    rows.add("Emitters", info.emitters);
    rows.add("Samples", info.samples);
    rows.add("Yaws", count_and_yaws(&info.yaws));
    rows.add_some("Time zero", info.time_zero.as_ref());
    rows.add_some(
        "Lowest SNR",
        info.lowest_snr_db.map(|snr| format!("{snr:.0} dB")),
    );
    rows.add_some("Closing check", info.closing_check.as_ref());
    rows.add_some("Missing yaws", info.missing_yaws.as_ref());
    rows.add_some("Yaws in doubt", info.doubtful_yaws.as_ref());
    rows.add_some("Unconfirmed", info.unconfirmed_yaws.as_ref());
    rows.add_some("Overruled", info.overruled.as_ref());
    rows.add_some(
        "Calibration",
        info.calibration.as_deref().map(calibration_names),
    );
    rows.add_some("Warnings", info.warnings.as_ref());
}

/// Each line of the `Calibration` attribute is a name and a JSON object. This keeps only the names.
fn calibration_names(records: &str) -> String {
    let names: Vec<&str> = records
        .lines()
        .map(|record| record.split(": {").next().unwrap_or(record))
        .collect();
    names.join("\n")
}
