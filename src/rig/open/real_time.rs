//! Puts each real card under the care of [`crate::audio::real_time`].

use super::Devices;
use crate::audio::real_time::{Purpose, RealTimeCard, Watch};
use crate::audio::{Card, Host};
use crate::monitor::CardRole;

impl Devices<'_> {
    /// A simulated card has no thread and no driver, and is returned as it is.
    pub(super) fn in_real_time(
        &self,
        card: Box<dyn Card>,
        host: Host,
        role: CardRole,
        is_live: bool,
    ) -> Box<dyn Card> {
        if host == Host::Sim {
            return card;
        }
        let purpose = match (is_live, &self.rig.headphone_card) {
            (false, _) => Purpose::Takes,
            (true, None) => Purpose::Playback,
            (true, Some(_)) => Purpose::TwoCards,
        };
        let watch = Watch {
            rate: self.rig.audio.sample_rate,
            log: self.real_time_log.clone(),
            monitor: self.monitor.clone(),
            host,
            role,
            purpose,
        };
        Box::new(RealTimeCard::new(card, watch))
    }
}
