//! Files of sound and of responses.

pub mod append_log;
pub mod csv;
pub mod curve;
pub mod journal_folder;
pub mod naming;
pub mod sofa;
pub mod sound;
pub mod spool;
pub mod ssr_scene;
pub mod track;
