//! Work on stored datasets: analysing, comparing, deriving, importing, exporting and synthesising.

pub mod analyse;
pub mod compare;
pub mod derive;
pub mod directions;
pub mod export;
pub mod import;
pub mod response_transform;
pub mod selection;
pub mod synth;
