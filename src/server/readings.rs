//! Reads the level meters, the turntable's yaw and the head's pose for the live stream.

use std::collections::BTreeMap;

use serde::Serialize;
use utoipa::ToSchema;

use super::job_queue::JobQueue;
use crate::dsp::amplitude_db;
use crate::monitor::{MOST_CHANNELS, PeakMeters};
use crate::stats::rounded;

/// The level in dBFS that the meters show for silence, since JSON has no minus infinity.
const FLOOR_DB: f64 = -140.0;

/// The room at one moment.
#[derive(Serialize, ToSchema)]
pub struct Readings {
    /// The peak of each channel in dBFS since the last reading, by the channel's number. A channel
    /// that has had no audio since then is left out. All channels are left out during a blind job.
    inputs: BTreeMap<usize, f64>,
    outputs: BTreeMap<usize, f64>,
    /// Likewise for the outputs of the headphones' own card. This is left out if it is empty.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    #[schema(required = false)]
    headphone_outputs: BTreeMap<usize, f64>,
    /// The yaw that the turntable last reported, not wrapped.
    table: Option<f64>,
    /// The head's pose, while the tracker gives poses.
    head: Option<HeadReading>,
}

#[derive(Serialize, ToSchema)]
#[schema(as = Head)]
struct HeadReading {
    yaw: f64,
    pitch: f64,
    roll: f64,
    /// x, y and z in metres, if the tracker gives them.
    place: Option<[f64; 3]>,
}

impl Readings {
    /// Takes the readings, which resets the peaks of the meters.
    pub fn take(queue: &JobQueue) -> Self {
        let monitor = &queue.monitor;
        let is_blind = queue.is_blind();
        let bearings = *monitor.bearings();

        // The peaks are taken during a blind job too, so that none is left to show afterwards.
        let mut inputs = take_peaks(&monitor.inputs);
        let mut outputs = take_peaks(&monitor.outputs);
        let mut headphone_outputs = take_peaks(&monitor.headphone_outputs);
        if is_blind {
            headphone_outputs.clear();
            inputs.clear();
            outputs.clear();
        }

        let head = bearings.head.map(|pose| {
            let [yaw, pitch, roll] = pose.angles().map(|degrees| rounded(degrees, 2));
            let place = pose
                .place
                .map(|place| place.0.map(|metres| rounded(metres, 3)));
            HeadReading {
                yaw,
                pitch,
                roll,
                place,
            }
        });
        Self {
            inputs,
            outputs,
            headphone_outputs,
            table: bearings.table.map(|yaw| rounded(yaw, 2)),
            head,
        }
    }
}

/// The peak in dBFS of each channel that has had audio. The channels count from 1.
fn take_peaks(meters: &PeakMeters) -> BTreeMap<usize, f64> {
    let mut peaks = BTreeMap::new();
    for index in 0..MOST_CHANNELS {
        if let Some(peak) = meters.take(index) {
            let level_db = amplitude_db(peak.into()).max(FLOOR_DB);
            peaks.insert(index + 1, rounded(level_db, 1));
        }
    }
    peaks
}
