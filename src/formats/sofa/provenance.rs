//! The attributes by which a derived SOFA file records where it came from.

use jiff::Timestamp;

use super::{Attributes, SofaReader};

/// The attributes that a derived file copies from its source.
const INHERITED: &[&str] = &[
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
    "RoomSize",
    "EarHeight",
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

/// Formats a time as SOFA writes it, in UTC.
pub fn date(time: Timestamp) -> String {
    time.strftime("%Y-%m-%d %H:%M:%S").to_string()
}

/// The attributes of a file that is made from `source`. `steps` describes how, for its `History`.
pub fn inherited(source: &SofaReader, steps: &str) -> Attributes {
    let mut attributes = Attributes::new();
    for &name in INHERITED {
        if let Some(text) = source.text(name) {
            attributes.push((name, text));
        }
    }

    let now = date(Timestamp::now());
    let name = source.path().file_name().unwrap_or_default().display();
    let past = source
        .text("History")
        .map(|history| history + "\n")
        .unwrap_or_default();
    attributes.push(("History", format!("{past}{now}: from {name}: {steps}")));
    attributes.push(("DateModified", now));
    attributes
}
