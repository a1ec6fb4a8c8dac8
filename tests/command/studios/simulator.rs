//! Rigs that only play.
