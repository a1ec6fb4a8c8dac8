//! Finds motion-to-sound latency in recordings. Times are in samples unless they say otherwise.

pub mod tap;
pub mod turning;
