//! From the recording of a take to its responses and a verdict. Arrays in, numbers out.

pub mod drift;
pub mod fault;
pub mod judge;
pub mod loopback;
pub mod responses;
pub mod schedule;

mod decay;
mod flight;
mod intrusion;
mod transient;
