//! The `aurig` command, driven as a user drives it.

#![cfg(unix)]

mod analysis;
mod calibrations;
mod completions;
mod daemon;
mod deconvolve;
mod emulator;
mod experiments;
mod exports;
mod files;
mod foreign;
mod imports;
mod playback;
mod predictions;
mod pulses;
mod real_data;
mod rig_files;
mod shell;
mod sound_cards;
mod sources;
mod stored;
mod studio;
mod synthesis;
mod table_protocols;
mod trackers;
mod turntables;
