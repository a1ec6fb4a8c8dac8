//! Files of sound and of responses.

pub mod curve;
pub mod picture;
pub mod sofa;
pub mod sound;
pub mod track;
