//! Acoustic models of heads, rooms and sound fields. They compute on arrays, and touch no device
//! and no file.

pub mod field;
pub mod head;
pub mod loudspeaker;
pub mod room;
