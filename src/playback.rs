//! Plays sound through a dataset: into a file, or live beside the real loudspeakers.
//!
//! All sound passes through one [`chain`]. [`source_mapping`] decides how a sound's channels reach
//! the loudspeakers, [`load`] turns datasets into the renderer's filters, and [`routes`] gives the
//! trims and limits of a rig. [`play`] and [`render`] are the two commands that are built on these.

pub mod chain;
mod equaliser;
mod filtered_sound;
pub mod load;
mod mapped_sound;
pub mod panning;
pub mod play;
pub mod render;
pub mod routes;
pub mod source_mapping;
mod source_options;
mod streamed_sound;
#[cfg(test)]
mod tests;

pub use play::Playing;
pub use source_options::SourceOptions;
