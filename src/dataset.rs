//! Work on stored datasets: analysing, comparing, deriving, importing, exporting and synthesising.
//!
//! No input file is ever changed. An *entry* is the index of one loudspeaker at one yaw in a file's
//! [`Catalogue`](crate::formats::sofa::Catalogue), and has one response for each receiver.

pub mod analyse;
pub mod compare;
pub mod derive;
pub mod directions;
mod doubt_note;
pub mod export;
pub mod folder;
pub mod folder_analysis;
mod free_field;
pub mod import;
pub mod overview;
mod parallel;
mod remarks;
pub mod response_transform;
pub mod selection;
mod speaker_columns;
pub mod synth;
pub mod written;
