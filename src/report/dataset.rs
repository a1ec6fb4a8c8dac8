//! What the commands on datasets print.

use super::{Rows, info};
use crate::job::Finding;
use crate::job::analyse::{self, Analysed, Row};
use crate::job::compare::Compared;
use crate::job::derive::Made;
use crate::job::export::Exported;
use crate::job::report::Reported;
use crate::stats::{self, fixed};

pub fn findings(rows: &mut Rows, findings: &[Finding]) {
    for Finding { code, message } in findings {
        rows.add("FINDING", format!("{code}: {message}"));
    }
}

pub fn analysed(rows: &mut Rows, analysed: &Analysed) {
    let head = [
        "Yaw",
        "Azimuth",
        "Elevation",
        "Onset (ms)",
        "ITD (µs)",
        "ILD (dB)",
        "IACC",
        "SNR (dB)",
        "T30 (s)",
        "C50 (dB)",
        "DRR (dB)",
    ];
    let line = |row: &Row| {
        let mean = |figure: fn(&crate::analysis::figures::Room) -> Option<f64>| {
            let all: Option<Vec<f64>> = row
                .figures
                .receivers
                .iter()
                .map(|own| figure(&own.rooms[0]))
                .collect();
            all.map(stats::mean)
        };
        let values = [
            fixed(row.onset().map(|own| 1e3 * own), 2),
            fixed(row.itd_us(), 0),
            fixed(row.ild_db(), 1),
            fixed(row.figures.ears.first().and_then(|own| own.iacc), 2),
            fixed(row.snr_db(), 0),
            fixed(mean(|own| own.t30), 2),
            fixed(mean(|own| own.c50_db), 1),
            fixed(mean(|own| own.drr_db), 1),
        ];
        row.label.cells().into_iter().chain(values).collect()
    };
    let responses = &analysed.responses;
    rows.table(
        [head.map(String::from).to_vec()]
            .into_iter()
            .chain(responses.iter().map(line))
            .collect(),
    );

    let octaves = analyse::octave_table(responses);
    if octaves.len() > 1 {
        rows.0 += if responses.len() > 1 {
            "Medians over all responses:\n"
        } else {
            ""
        };
        rows.table(octaves);
    }
    findings(rows, &analysed.findings);
    rows.add_some("Table", analysed.csv.as_ref().map(|own| own.display()));
}

pub fn reported(rows: &mut Rows, reported: &Reported) {
    rows.add("Report", reported.out.display())
        .add("Figures", reported.out.with_extension("figures").display());
    findings(rows, &reported.findings);
}

pub fn compared(rows: &mut Rows, compared: &Compared) {
    rows.table(compared.table()).table(compared.summary());
    rows.add("Plots", compared.out.display())
        .add_some("Table", compared.csv.as_ref().map(|own| own.display()));
}

pub fn made(rows: &mut Rows, made: &Made) {
    info(rows.add("Dataset", made.out.display()), &made.info);
    findings(rows, &made.findings);
}

pub fn exported(rows: &mut Rows, exported: &Exported) {
    let written = &exported.written;
    let files = if written.files > 1 {
        format!(": {} files", written.files)
    } else {
        String::new()
    };
    rows.add("Written", format!("{}{files}", exported.out.display()))
        .add(
            "Responses",
            format!("{} samples at {} Hz", written.samples, written.sample_rate),
        )
        .add_some(
            "Loudspeakers",
            Some(&written.speakers).filter(|own| !own.0.is_empty()),
        );
}
