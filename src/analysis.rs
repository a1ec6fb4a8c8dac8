//! Computes responses, verdicts, levels and filters from recordings. Everything here works on
//! arrays, and touches no device and no file.

pub mod anechoic;
pub mod cues;
pub mod diffuse_field;
pub mod drift;
pub mod equaliser;
pub mod fault;
pub mod figures;
pub mod impulsiveness;
pub mod interaural;
pub mod judge;
pub mod latency;
pub mod level;
pub mod localisation;
pub mod loopback;
pub mod outliers;
pub mod passband;
pub mod raw_sweep;
pub mod responses;
pub mod reverberation;
pub mod schedule;
pub mod screening;
pub mod sweep_fit;
pub mod wiring;

mod decay;
mod flight;
mod intrusion;
mod quality;
mod recording;
mod transient;
