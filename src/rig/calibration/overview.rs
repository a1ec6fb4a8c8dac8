//! Which calibrations a rig has, and whether they still hold.

use jiff::Timestamp;
use serde::Serialize;
use utoipa::ToSchema;

use super::{Calibration, Ears, Latency, Levels, Noise, Routes, Spl, load};
use crate::error::Error;
use crate::rig::Rig;

#[derive(Default, Serialize, ToSchema)]
#[schema(as = Calibration)]
pub struct CalibrationStatus {
    /// The name of the calibration, as in `aurig calibrate KIND`.
    kind: &'static str,
    purpose: &'static str,
    /// When the calibration was made, if it exists and the rig applies it.
    #[schema(value_type = Option<String>, format = DateTime)]
    date: Option<Timestamp>,
    /// How the rig has changed since the calibration was made.
    stale: Option<String>,
    /// The result that the calibration's file holds.
    #[schema(value_type = Option<Object>)]
    result: Option<serde_json::Value>,
    /// Why the calibration's file cannot be used.
    error: Option<Error>,
}

/// The status of every calibration, in the order in which they are best made.
pub fn all(rig: &Rig) -> Vec<CalibrationStatus> {
    let written = std::fs::metadata(rig.headphone_responses()).and_then(|file| file.modified());
    let headphones = CalibrationStatus {
        kind: "headphones",
        purpose: "The headphones' responses over several seatings.",
        date: written.ok().and_then(|time| time.try_into().ok()),
        ..CalibrationStatus::default()
    };
    vec![
        status_of::<Latency>(rig),
        status_of::<Spl>(rig),
        status_of::<Ears>(rig),
        status_of::<Levels>(rig),
        status_of::<Noise>(rig),
        headphones,
        status_of::<Routes>(rig),
    ]
}

fn status_of<T: Calibration>(rig: &Rig) -> CalibrationStatus {
    let loaded = load::<T>(rig);
    let stored = loaded.as_ref().ok().and_then(Option::as_ref);
    CalibrationStatus {
        kind: T::KIND,
        purpose: T::PURPOSE,
        date: stored.map(|stored| stored.date),
        stale: stored.and_then(|stored| stored.staleness(rig)),
        result: stored.and_then(|stored| serde_json::to_value(&stored.result).ok()),
        error: loaded.err(),
    }
}
