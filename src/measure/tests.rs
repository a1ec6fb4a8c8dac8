//! Whole runs on the simulator, held against its truth.

mod accuracy;
mod faults;
mod miswiring;
mod resuming;
