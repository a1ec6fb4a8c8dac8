//! Files of sound and of responses.

pub mod curve;
pub mod naming;
pub mod page;
pub mod picture;
pub mod scene;
pub mod sealed;
pub mod sheet;
pub mod shelf;
pub mod sofa;
pub mod sound;
pub mod track;
