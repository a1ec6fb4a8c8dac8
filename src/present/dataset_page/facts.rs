//! The sections of a report that are text: the dataset's size, its findings and its provenance.

use crate::error::Result;
use crate::finding::Finding;
use crate::formats::sofa::{Catalogue, Info, SofaReader};
use crate::present::dataset_tables;
use crate::present::html::Page;
use crate::present::labels::file_name;

/// The SOFA attributes that record trouble during a measurement, each with its name for people.
const TROUBLE_ATTRIBUTES: [(&str, &str); 5] = [
    ("MissingYaws", "Missing yaws"),
    ("DoubtfulYaws", "Yaws in doubt"),
    ("UnconfirmedYaws", "Yaws that the table did not confirm"),
    ("Overruled", "Overruled"),
    ("Warnings", "Warning"),
];

/// The SOFA attributes that say where a dataset comes from, each with its name for people.
const PROVENANCE_ATTRIBUTES: [(&str, &str); 15] = [
    ("Origin", "Origin"),
    ("DatabaseName", "Database"),
    ("ListenerShortName", "Head"),
    ("RoomDescription", "Room"),
    ("AuthorContact", "Author"),
    ("Organization", "Organisation"),
    ("License", "Licence"),
    ("References", "References"),
    ("DateCreated", "Created"),
    ("DateModified", "Modified"),
    ("APIName", "Written by"),
    ("Comment", "Method"),
    ("History", "History"),
    ("TimeZero", "Time zero"),
    ("ClosingCheck", "Closing check"),
];

pub fn add_summary(page: &mut Page, catalogue: &Catalogue, info: &Info) {
    let reader = &catalogue.reader;
    let responses = format!(
        "{}, at {} receivers",
        catalogue.entries.len(),
        info.receivers
    );
    let seconds = info.samples as f64 / reader.rate;
    let length = format!(
        "{} samples at {} Hz: {seconds:.3} s",
        info.samples, info.sample_rate
    );

    let mut facts = vec![
        ("File", file_name(reader.path())),
        ("Convention", info.convention.clone()),
        ("Responses", responses),
        ("Length", length),
    ];
    let yaw_count = info.yaws.0.len();
    if yaw_count > 1 {
        facts.push((
            "Yaws",
            format!("{yaw_count} ({:.200})", info.yaws.to_string()),
        ));
    }
    if let Some(origin) = reader.text("Origin") {
        facts.push(("Origin", origin));
    }
    facts.extend(dataset_tables::room_facts(info));
    page.facts(facts);
}

/// Adds the trouble that the file records, and then the `findings` of the analysis.
pub fn add_findings(page: &mut Page, reader: &SofaReader, findings: &[Finding]) {
    page.heading("Findings");
    for (attribute, label) in TROUBLE_ATTRIBUTES {
        for line in reader.text(attribute).unwrap_or_default().lines() {
            page.alert(&format!("{label}: {line}"));
        }
    }
    for Finding { code, message } in findings {
        page.alert(&format!("{code}: {message}"));
    }
    if findings.is_empty() {
        page.text("The analysis finds no outlier, and no sign that the file is mirrored.");
    }
}

pub fn add_provenance(page: &mut Page, reader: &SofaReader) -> Result<()> {
    page.heading("Calibration and provenance");
    let facts = PROVENANCE_ATTRIBUTES
        .into_iter()
        .filter_map(|(attribute, label)| Some((label, reader.text(attribute)?)));
    page.facts(facts);

    if let Some(records) = reader.text("Calibration") {
        page.text("These calibrations were applied:");
        page.verbatim(&records);
    } else {
        page.text("The file records no calibration.");
    }
    if let Some(rig_file) = reader.text("RigFile") {
        page.folded("The rig file", |page| {
            page.verbatim(&rig_file);
            Ok(())
        })?;
    }
    Ok(())
}
