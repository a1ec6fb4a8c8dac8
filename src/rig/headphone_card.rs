//! The second sound card, which the headphones are on if `[headphones]` names one.

use std::collections::BTreeMap;

use super::Rig;
use crate::audio::Host;
use crate::audio::clock_bridge::DEFAULT_MARGIN;
use crate::units::Seconds;

/// The keys of a calibration's wiring that say which card the headphones were on. The host is not
/// among them, since a sitting with a simulated listener replaces it.
pub(super) const IDENTITY_KEYS: [&str; 2] = ["headphones device", "headphones server"];

/// The card's keys in `[headphones]`, with their defaults filled in.
#[derive(Clone, Debug)]
pub struct HeadphoneCard {
    pub host: Host,
    /// A simulated card needs no name, and this is then empty.
    pub device: String,
    /// The JACK server, unless it is the default one.
    pub server: Option<String>,
    pub buffer: u32,
    /// The room that the clock bridge leaves for late callbacks.
    pub margin: Seconds,
}

impl HeadphoneCard {
    /// This is `None` if `[headphones]` names no card, or the real card of `[audio]`.
    pub(super) fn of(rig: &Rig) -> Option<Self> {
        let keys = rig.headphones.as_ref()?;
        let audio = &rig.audio;
        let host = keys.host.unwrap_or(audio.host);
        let names_card = keys.host.is_some() || keys.device.is_some() || keys.server.is_some();
        let is_main_card = host != Host::Sim
            && host == audio.host
            && keys.device == audio.device
            && keys.server.is_none();
        (names_card && !is_main_card).then(|| Self {
            host,
            device: keys.device.clone().unwrap_or_default(),
            server: keys.server.clone(),
            buffer: keys.buffer.unwrap_or(audio.buffer),
            margin: keys.margin.map_or(DEFAULT_MARGIN, Seconds::from),
        })
    }

    /// What a calibration through this card depends on. The margin is not part of it, since playback
    /// delays the loudspeakers by the margin too.
    pub(super) fn wiring(&self) -> BTreeMap<String, String> {
        let [device_key, server_key] = IDENTITY_KEYS;
        let mut wiring = BTreeMap::from([
            ("headphones host".to_owned(), self.host.to_string()),
            ("headphones buffer".to_owned(), self.buffer.to_string()),
            (device_key.to_owned(), format!("`{}`", self.device)),
        ]);
        if let Some(server) = &self.server {
            wiring.insert(server_key.to_owned(), server.clone());
        }
        wiring
    }
}
