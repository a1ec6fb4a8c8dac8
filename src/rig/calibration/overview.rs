//! Which calibrations a rig has, and whether they still hold.

use jiff::Timestamp;
use serde::Serialize;
use utoipa::ToSchema;

use super::{Calibration, Ears, Latency, Levels, Noise, Routes, Spl, load};
use crate::error::Error;
use crate::rig::Rig;

#[derive(Default, Serialize, ToSchema)]
#[schema(as = Calibration)]
pub struct Standing {
    /// As in `aurig calibrate KIND`.
    kind: &'static str,
    purpose: &'static str,
    /// When it was made, if it has been and the rig applies it.
    #[schema(value_type = Option<String>, format = DateTime)]
    date: Option<Timestamp>,
    /// How the rig has changed since.
    stale: Option<String>,
    /// As its file holds it.
    #[schema(value_type = Option<Object>)]
    result: Option<serde_json::Value>,
    /// Why its file cannot be used.
    error: Option<Error>,
}

/// In the order in which they are best made.
pub fn all(rig: &Rig) -> Vec<Standing> {
    let written = std::fs::metadata(rig.headphone_responses()).and_then(|own| own.modified());
    let headphones = Standing {
        kind: "headphones",
        purpose: "The headphones' responses over several seatings.",
        date: written.ok().and_then(|own| own.try_into().ok()),
        ..Standing::default()
    };
    vec![
        of::<Latency>(rig),
        of::<Spl>(rig),
        of::<Ears>(rig),
        of::<Levels>(rig),
        of::<Noise>(rig),
        headphones,
        of::<Routes>(rig),
    ]
}

fn of<T: Calibration>(rig: &Rig) -> Standing {
    let loaded = load::<T>(rig);
    let stored = loaded.as_ref().ok().and_then(Option::as_ref);
    Standing {
        kind: T::KIND,
        purpose: T::PURPOSE,
        date: stored.map(|own| own.date),
        stale: stored.and_then(|own| own.staleness(rig)),
        result: stored.and_then(|own| serde_json::to_value(&own.result).ok()),
        error: loaded.err(),
    }
}
