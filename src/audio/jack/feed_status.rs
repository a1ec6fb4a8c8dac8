//! What the JACK driver tells the job about the ports for live sound.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

/// The audio thread may read only `muted`.
#[derive(Default)]
pub struct FeedStatus {
    /// Whether the feeds must be silent, because aurig's own sound reaches them.
    pub muted: Arc<AtomicBool>,
    port_names: OnceLock<Vec<String>>,
    feedback: Mutex<Option<String>>,
    possible_feedback: OnceLock<String>,
}

impl FeedStatus {
    /// The ports' full names, once the card has started. The server gives a client another name than
    /// `aurig` if that one is taken.
    pub fn port_names(&self) -> &[String] {
        self.port_names.get().map_or(&[], Vec::as_slice)
    }

    /// The way by which aurig's own sound reaches a feed, as a clause, if there is one.
    pub fn feedback(&self) -> Option<String> {
        let feedback = self.feedback.lock().unwrap_or_else(PoisonError::into_inner);
        feedback.clone()
    }

    /// Likewise, the first way that was seen to lead through another program.
    pub fn possible_feedback(&self) -> Option<&str> {
        self.possible_feedback.get().map(String::as_str)
    }

    pub(super) fn set_port_names(&self, names: Vec<String>) {
        self.port_names.get_or_init(|| names);
    }

    pub(super) fn note_possible_feedback(&self, way: String) {
        self.possible_feedback.get_or_init(|| way);
    }

    pub(super) fn set_feedback(&self, way: Option<String>) {
        let mut feedback = self.feedback.lock().unwrap_or_else(PoisonError::into_inner);
        self.muted.store(way.is_some(), Relaxed);
        *feedback = way;
    }
}
