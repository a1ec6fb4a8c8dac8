//! What every SOFA file says about the rig that it was measured on, or the file that it was made from.

use jiff::Timestamp;

use crate::audio::Host;
use crate::dataset::sofa::{Attributes, NO_LICENSE, Reader};
use crate::rig::Rig;
use crate::rig::calibration::Corrections;

/// What a file that is made from another takes over from it.
const INHERITED: [&str; 24] = [
    "Title",
    "AuthorContact",
    "Organization",
    "License",
    "References",
    "DateCreated",
    "DatabaseName",
    "ListenerShortName",
    "ListenerDescription",
    "ReceiverDescription",
    "SourceDescription",
    "RoomDescription",
    "RoomLocation",
    "Comment",
    "Origin",
    "TimeZero",
    "Calibration",
    "RigFile",
    "ClosingCheck",
    "MissingYaws",
    "DoubtfulYaws",
    "UnconfirmedYaws",
    "Overruled",
    "Warnings",
];

/// As SOFA writes it, in UTC.
pub fn date(time: Timestamp) -> String {
    time.strftime("%Y-%m-%d %H:%M:%S").to_string()
}

/// For a file that is made from `source` by the steps that `deed` names.
pub fn inherited(source: &Reader, deed: &str) -> Attributes {
    let now = date(Timestamp::now());
    let name = source.path().file_name().unwrap_or_default().display();
    let past = source
        .text("History")
        .map(|own| own + "\n")
        .unwrap_or_default();
    let own = [
        ("History", format!("{past}{now}: from {name}: {deed}")),
        ("DateModified", now),
    ];
    let kept = INHERITED
        .into_iter()
        .filter_map(|name| Some((name, source.text(name)?)));
    kept.chain(own).collect()
}

/// `dates` are when the measurement began and ended. `estimate` says where time zero comes from on
/// a rig without a loopback.
pub fn attributes(
    rig: &Rig,
    corrections: &Corrections,
    dates: [Timestamp; 2],
    estimate: &str,
) -> Attributes {
    let [created, modified] = dates.map(date);
    let origin = match rig.audio.host {
        Host::Sim => "simulated",
        _ => "acoustically measured",
    };
    let time_zero = match rig.loopbacks.len() {
        0 => format!("unverified: {estimate}, without a loopback"),
        _ => "verified by a loopback in every take".to_owned(),
    };
    let credits = &rig.dataset;
    vec![
        ("AuthorContact", credits.author.clone()),
        ("Organization", credits.organization.clone()),
        (
            "License",
            credits.license.clone().unwrap_or(NO_LICENSE.into()),
        ),
        ("DateCreated", created),
        ("DateModified", modified),
        ("DatabaseName", rig.name.clone()),
        ("ListenerShortName", rig.receiver.name.clone()),
        ("Origin", origin.into()),
        ("TimeZero", time_zero),
        ("Calibration", corrections.records.join("\n")),
        ("RigFile", rig.source.text.clone()),
    ]
}
