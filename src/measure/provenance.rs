//! What every SOFA file says about the rig that it was measured on, or the file that it was made from.

use jiff::Timestamp;

use crate::audio::Host;
use crate::formats::sofa::provenance::date;
use crate::formats::sofa::{Attributes, NO_LICENSE};
use crate::rig::Rig;
use crate::rig::calibration::Corrections;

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
