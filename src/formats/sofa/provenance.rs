//! What a SOFA file says about the file that it was made from.

use jiff::Timestamp;

use super::{Attributes, Reader};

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
