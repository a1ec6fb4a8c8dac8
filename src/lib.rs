//! aurig runs a binaural listening room.
//!
//! Its interfaces are the `aurig` command, that command's JSON, and the files that it writes. As
//! a library it offers the command itself, [`run`], and the [`Deconvolver`].
//!
//! `docs/architecture.md` describes the layers that the modules belong to.

mod analysis;
mod audio;
mod calibrate;
mod cli;
mod clock;

mod dataset;
mod dsp;
mod error;
mod experiment;
mod files;
mod finding;
mod formats;
mod geometry;
mod input_warnings;
mod job;
mod measure;
mod memory_lock;
mod model;
mod monitor;
mod operator;
mod option_values;
mod osc;
mod playback;
mod predict;
mod present;
mod progress;
mod range;
mod render;
mod rig;
mod server;
mod sim;
mod standby;
mod stats;
#[cfg(test)]
mod testing;
mod tracker;
mod turntable;
mod units;
mod verify;

pub use cli::run;
pub use dsp::deconvolve::Deconvolver;
