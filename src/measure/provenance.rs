//! The attributes with which every measured SOFA file describes the rig that it was measured on.

use std::ops::RangeInclusive;

use jiff::Timestamp;

use crate::audio::Host;
use crate::formats::sofa::provenance::date;
use crate::formats::sofa::{Attributes, NO_LICENSE, RoomShape};
use crate::rig::Rig;
use crate::rig::calibration::Corrections;

/// `period` is when the measurement began and ended. `time_zero_estimate` says where time zero
/// comes from if the rig has no loopback.
pub fn attributes(
    rig: &Rig,
    corrections: &Corrections,
    period: RangeInclusive<Timestamp>,
    time_zero_estimate: &str,
) -> Attributes {
    let origin = match rig.audio.host {
        Host::Sim => "simulated",
        _ => "acoustically measured",
    };
    let time_zero = if rig.loopbacks.is_empty() {
        format!("unverified: {time_zero_estimate}, without a loopback")
    } else {
        "verified by a loopback in every take".to_owned()
    };
    let credits = &rig.dataset;
    let license = credits.license.clone().unwrap_or(NO_LICENSE.into());
    let mut attributes = vec![
        ("AuthorContact", credits.author.clone()),
        ("Organization", credits.organization.clone()),
        ("License", license),
        ("DateCreated", date(*period.start())),
        ("DateModified", date(*period.end())),
        ("DatabaseName", rig.name.clone()),
        ("ListenerShortName", rig.receiver.name.clone()),
        ("Origin", origin.into()),
        ("TimeZero", time_zero),
        ("Calibration", corrections.records.join("\n")),
        ("RigFile", rig.source.text.clone()),
    ];
    if let Some(references) = &credits.references {
        attributes.push(("References", references.clone()));
    }
    attributes
}

pub fn room_shape(rig: &Rig) -> RoomShape {
    RoomShape {
        size: rig.dataset.room_size,
        ear_height: rig.dataset.ear_height,
    }
}
