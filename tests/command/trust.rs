//! No wrong result passes in silence: what aurig knows against an input reaches the user.

mod damaged_files;
mod dataset_identity;
mod decays;
mod imported_files;
mod limits;
mod outputs;
mod real_files;
mod runs;
mod sittings;
mod warnings;
