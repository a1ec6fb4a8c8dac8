//! Whole runs on the simulator, compared with the simulator's true responses.

mod accuracy;
mod bands;
mod faults;
mod miswiring;
mod real_studio;
mod resuming;
