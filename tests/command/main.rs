//! The `aurig` command, driven as a user drives it.

#![cfg(unix)]

mod calibrations;
mod daemon;
mod deconvolve;
mod emulator;
mod files;
mod playback;
mod real_data;
mod rig_files;
mod shell;
mod sound_cards;
mod stored;
mod studio;
mod table_protocols;
mod trackers;
mod turntables;
