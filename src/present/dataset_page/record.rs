//! What a dataset says about itself: its facts, the quality of its takes, and where it comes from.

use jiff::Timestamp;

use super::{name, plots};
use crate::dataset::analyse::Row;
use crate::error::Result;
use crate::finding::Finding;
use crate::formats::sofa::provenance;
use crate::formats::sofa::{Along, Arranged, Catalogue, Reader};
use crate::present::html::Page;
use crate::present::plot::Figure;
use crate::stats::{self, fixed};

/// Attributes that tell of trouble, with their names for people.
const TROUBLES: [(&str, &str); 5] = [
    ("MissingYaws", "Missing yaws"),
    ("DoubtfulYaws", "Yaws in doubt"),
    ("UnconfirmedYaws", "Yaws that the table did not confirm"),
    ("Overruled", "Overruled"),
    ("Warnings", "Warning"),
];

const ORIGINS: [(&str, &str); 15] = [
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

/// Columns of a take: the variable, its heading, its decimals, and whether its lowest value is its worst.
const OF_TAKES: [(&str, &str, usize, bool); 6] = [
    ("SignalToNoise", "Lowest SNR (dB)", 1, true),
    ("RecordingPeak", "Peak (dBFS)", 1, false),
    ("LostTail", "Lost tail (dB)", 0, false),
    ("RemovedLatency", "Latency (samples)", 2, false),
    ("Attempts", "Attempts", 0, false),
    ("Doubtful", "In doubt", 0, false),
];

pub fn summary(page: &mut Page, catalogue: &Catalogue, findings: &[Finding]) -> Result<()> {
    let (reader, info) = (&catalogue.reader, catalogue.reader.info()?);
    let seconds = info.samples as f64 / reader.rate;
    let yaws = (info.yaws.0.len() > 1).then(|| {
        (
            "Yaws",
            format!("{} ({:.200})", info.yaws.0.len(), info.yaws.to_string()),
        )
    });
    let facts = [
        ("File", name(reader.path())),
        ("Convention", info.convention),
        (
            "Responses",
            format!(
                "{}, at {} receivers",
                catalogue.entries.len(),
                info.receivers
            ),
        ),
        (
            "Length",
            format!(
                "{} samples at {} Hz: {seconds:.3} s",
                info.samples, info.sample_rate
            ),
        ),
    ];
    page.facts(
        facts
            .into_iter()
            .chain(yaws)
            .chain(reader.text("Origin").map(|own| ("Origin", own))),
    );

    page.heading("Findings");
    for (attribute, label) in TROUBLES {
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
    Ok(())
}

pub fn quality(
    page: &mut Page,
    catalogue: &Catalogue,
    arranged: &Arranged,
    rows: &[Row],
) -> Result<()> {
    let reader = &catalogue.reader;
    let judged = reader.table("SignalToNoise")?;
    let snr = |entry: usize| {
        let all = (0..catalogue.receivers())
            .filter_map(|own| judged.at(catalogue.entries[entry].cell(own)));
        all.min_by(f64::total_cmp).or(rows[entry].snr_db())
    };
    let source = if judged.values.is_empty() {
        "as estimated from the responses"
    } else {
        "as judged in each take"
    };
    let chart = plots::over_steps(
        arranged,
        &format!("Signal-to-noise ratio, {source}"),
        ("SNR (dB)", 10.0),
        snr,
    );
    page.heading("Quality")
        .figure("quality", &Figure::stack([chart]))?;
    if judged.values.is_empty() {
        return Ok(());
    }

    let (dates, count) = (reader.table("MeasurementDate")?, reader.length("M"));
    let columns = OF_TAKES
        .iter()
        .map(|own| Ok((reader.table(own.0)?.values, own)))
        .collect::<Result<Vec<_>>>()?;
    let take = |entry: &usize| {
        let (measurement, yaw) = (
            catalogue.entries[*entry].measurement,
            catalogue.entries[*entry].yaw(),
        );
        let date = dates
            .at([measurement, 0, 0])
            .and_then(|own| Timestamp::from_second(own as i64).ok());
        let worst = columns.iter().map(|(values, (_, _, decimals, is_lowest))| {
            let own = values
                .chunks((values.len() / count).max(1))
                .nth(measurement)
                .map(|own| own.iter().copied());
            fixed(
                own.map(|own| {
                    if *is_lowest {
                        stats::min(own)
                    } else {
                        stats::max(own)
                    }
                }),
                *decimals,
            )
        });
        [
            yaw.to_string(),
            date.map(provenance::date).unwrap_or_default(),
        ]
        .into_iter()
        .chain(worst)
        .collect()
    };
    let head = ["Yaw", "Time (UTC)"]
        .into_iter()
        .chain(OF_TAKES.map(|own| own.1))
        .map(String::from)
        .collect();
    let entries = if arranged.along == Along::Yaw {
        &arranged.series[0].entries
    } else {
        &vec![0]
    };
    page.folded("Each take", |page| {
        page.table([head].into_iter().chain(entries.iter().map(take)));
        Ok(())
    })
}

pub fn provenance(page: &mut Page, reader: &Reader) -> Result<()> {
    page.heading("Calibration and provenance");
    page.facts(
        ORIGINS
            .into_iter()
            .filter_map(|(name, label)| Some((label, reader.text(name)?))),
    );
    match reader.text("Calibration") {
        Some(records) => page
            .text("These calibrations were applied:")
            .verbatim(&records),
        None => page.text("The file records no calibration."),
    };
    let Some(rig) = reader.text("RigFile") else {
        return Ok(());
    };
    page.folded("The rig file", |page| {
        page.verbatim(&rig);
        Ok(())
    })
}
