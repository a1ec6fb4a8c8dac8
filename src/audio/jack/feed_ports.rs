//! The ports at which other JACK clients send live sound, and what is known of them.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use jack::{AudioIn, Client, Port};

use crate::audio::Channel;

/// How live sound comes in. In a block's inputs, the ports follow the channels of the card.
#[allow(dead_code)]
pub struct FeedPorts {
    /// The number of ports to offer.
    pub count: usize,
    /// The card's inputs that carry live sound, in place of such ports.
    pub card_inputs: Vec<Channel>,
    /// The card's inputs that hear its outputs, through a microphone or a cable.
    pub hearing_inputs: Vec<Channel>,
    pub status: Arc<FeedStatus>,
}

impl FeedPorts {
    pub(super) fn register(&self, client: &Client) -> Result<Vec<Port<AudioIn>>, jack::Error> {
        let mut ports = Vec::new();
        let mut names = Vec::new();
        for number in 1..=self.count {
            let port = client.register_port(&format!("feed_{number}"), AudioIn::default())?;
            names.push(port.name()?);
            ports.push(port);
        }
        self.status.port_names.get_or_init(|| names);
        Ok(ports)
    }
}

/// What the driver tells about the feeds. The audio thread may read only `muted`.
#[derive(Default)]
pub struct FeedStatus {
    /// Whether the feeds must be silent, because aurig's own sound reaches them.
    pub muted: Arc<AtomicBool>,
    port_names: OnceLock<Vec<String>>,
    feedback: Mutex<Option<String>>,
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

    #[allow(dead_code)]
    pub(super) fn set_feedback(&self, path: Option<String>) {
        let mut feedback = self.feedback.lock().unwrap_or_else(PoisonError::into_inner);
        self.muted.store(path.is_some(), Relaxed);
        *feedback = path;
    }
}
