//! What the tests of several commands share. This module holds no tests.

pub mod assertions;
pub mod jack_rig;
pub mod jack_studio;
pub mod network;
pub mod pipewire;
pub mod pulse_dataset;
pub mod sandbox;
pub mod signals;
pub mod table_rig;
