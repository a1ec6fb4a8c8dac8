//! Tests the `aurig` command as a user runs it. `fixtures` and `emulator` hold what the tests
//! share.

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
mod fixtures;
mod imports;
mod live;
mod other_sofa_files;
mod playback;
mod predictions;
mod real_data;
mod rig_files;
mod sound_cards;
mod source_layouts;
mod stored;
mod studios;
mod synthesis;
mod table_protocols;
mod trackers;
mod trust;
mod turntables;
