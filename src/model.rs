//! Acoustic models: computation on arrays, with no devices and no files.

pub mod field;
pub mod head;
pub mod room;
