//! What the papers' models expect a listener to hear. Each model is one file.

pub mod cues;
pub mod field;
pub mod localisation;
