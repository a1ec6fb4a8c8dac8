//! Simulated and synthesised studios, and rigs that only play.

mod playing_rigs;
mod rig_keys;
mod sound_studios;
mod synthesis;
mod truth;
