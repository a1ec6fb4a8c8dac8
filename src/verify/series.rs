//! What a method has measured, before it is judged.

use serde::Serialize;

use super::method::LatencyMethod;
use crate::analysis::latency::tap::Taps;
use crate::analysis::latency::turning::Fit;

/// One measurement of the latency.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Repeat {
    /// Its time in the recording.
    pub seconds: f64,
    pub latency_ms: f64,
    /// The part of the latency from a motion to the arrival of the pose that shows the motion.
    pub tracker_ms: Option<f64>,
}

pub struct Series {
    pub method: LatencyMethod,
    pub repeats: Vec<Repeat>,
    /// The number of tries that gave no latency.
    pub discarded: usize,
    pub evidence: Option<Evidence>,
}

/// The signals that the latencies were read from, for a plot that lets the user check them.
pub enum Evidence {
    Taps {
        taps: Taps,
        rate: u32,
    },
    /// One fit for each repeat of the hands-free method.
    Fits(Vec<Fit>),
}
