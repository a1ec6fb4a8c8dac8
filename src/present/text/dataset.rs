//! What the commands on datasets print.

use super::{Rows, counted};
use crate::dataset::analyse::{self, Analysed, Row};
use crate::dataset::compare::Compared;
use crate::dataset::derive::Made;
use crate::dataset::export::Exported;
use crate::finding::Finding;
use crate::formats::sofa::Info;
use crate::present::dataset_page::Reported;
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

pub fn info(rows: &mut Rows, info: &Info) {
    rows.add("Convention", &info.convention)
        .add_some("Title", info.title.as_ref())
        .add_some("Created", info.created.as_ref())
        .add("Sample rate", format!("{} Hz", info.sample_rate))
        .add("Measurements", info.measurements)
        .add("Receivers", info.receivers)
        .add("Emitters", info.emitters)
        .add("Samples", info.samples)
        .add("Yaws", counted(&info.yaws))
        .add_some("Time zero", info.time_zero.as_ref())
        .add_some(
            "Lowest SNR",
            info.lowest_snr_db.map(|snr| format!("{snr:.0} dB")),
        )
        .add_some("Closing check", info.closing_check.as_ref())
        .add_some("Missing yaws", info.missing_yaws.as_ref())
        .add_some("Yaws in doubt", info.doubtful_yaws.as_ref())
        .add_some("Unconfirmed", info.unconfirmed_yaws.as_ref())
        .add_some("Overruled", info.overruled.as_ref())
        .add_some(
            "Calibration",
            info.calibration.as_ref().map(|records| {
                records
                    .lines()
                    .map(|record| record.split(": {").next().unwrap_or(record))
                    .collect::<Vec<_>>()
                    .join("\n")
            }),
        )
        .add_some("Warnings", info.warnings.as_ref());
}
