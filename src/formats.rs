//! Reads and writes files: SOFA, sound, head tracks, microphone curves, CSV and append-only logs.

mod append_log;
pub mod csv;
pub mod curve;
pub mod equaliser;
pub mod journal_folder;
mod line_error;
pub mod naming;
mod placeholder;
pub mod sofa;
pub mod sound;
pub mod spool;
pub mod ssr_scene;
pub mod surround;
pub mod track;
