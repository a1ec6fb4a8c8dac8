//! Acoustic models: computation on arrays, with no devices and no files.

pub mod head;
pub mod room;
