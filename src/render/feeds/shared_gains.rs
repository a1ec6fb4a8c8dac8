//! Hands the gains of a moving source to the audio thread. Only the newest gains are kept, so no
//! queue can fill up, and neither side ever waits.

use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicU32, AtomicU64};

use crate::render::panning::Gains;

/// A sequence lock.
struct Shared {
    /// Rises by one before each write and by one after it, so it is odd during a write.
    version: AtomicU32,
    /// The bits of each `f64`: first the low band's gains, and then any of the high band.
    values: Vec<AtomicU64>,
}

/// The job thread's end.
pub struct GainSender {
    shared: Arc<Shared>,
}

/// The audio thread's end. It does not allocate, free or lock.
pub struct GainReceiver {
    shared: Arc<Shared>,
    /// The version that was last received.
    version: u32,
}

impl GainSender {
    /// A sender for gains with as many feeds and bands as `like`.
    pub fn new(like: &Gains) -> Self {
        let shared = Shared {
            version: AtomicU32::new(0),
            values: values(like).map(|_| AtomicU64::new(0)).collect(),
        };
        Self {
            shared: Arc::new(shared),
        }
    }

    /// There may be any number of receivers.
    pub fn receiver(&self) -> GainReceiver {
        GainReceiver {
            shared: Arc::clone(&self.shared),
            version: 0,
        }
    }

    pub fn send(&mut self, gains: &Gains) {
        self.shared.version.fetch_add(1, SeqCst);
        for (stored, value) in self.shared.values.iter().zip(values(gains)) {
            stored.store(value.to_bits(), SeqCst);
        }
        self.shared.version.fetch_add(1, SeqCst);
    }
}

impl GainReceiver {
    /// Returns whether `gains` now holds gains that are new. If not, its content is of no use.
    /// Gains that are being written at this moment are left for a later call.
    pub fn receive(&mut self, gains: &mut Gains) -> bool {
        let version = self.shared.version.load(SeqCst);
        if version == self.version || !version.is_multiple_of(2) {
            return false;
        }
        let places = gains.low.iter_mut().chain(gains.high.iter_mut().flatten());
        for (place, stored) in places.zip(&self.shared.values) {
            *place = f64::from_bits(stored.load(SeqCst));
        }
        if self.shared.version.load(SeqCst) != version {
            return false;
        }
        self.version = version;
        true
    }
}

fn values(gains: &Gains) -> impl Iterator<Item = &f64> {
    gains.low.iter().chain(gains.high.iter().flatten())
}
