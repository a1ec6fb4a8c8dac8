//! Whole runs on the simulator, compared with the simulator's true responses.

mod accuracy;
mod faults;
mod miswiring;
mod resuming;
