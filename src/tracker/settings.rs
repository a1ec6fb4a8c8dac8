//! The rig file's `[tracker]`, and the connection that it describes.
//!
//! It is checked only when the tracker is opened, so that it cannot keep a rig from measuring.

use std::fmt;
use std::net::SocketAddr;

use serde::Deserialize;

use super::port::Address;
use super::{Connection, midi_cc, opentrack, osc, polhemus, razor, supperware, vrpn};
use crate::audio::Channel;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Kind {
    Osc,
    Razor,
    Polhemus,
    Vrpn,
    Opentrack,
    Supperware,
    MidiCc,
    #[default]
    Replay,
    Sim,
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::MidiCc => f.write_str("midi-cc"),
            Self::Sim => f.write_str("simulated"),
            _ => f.write_str(&format!("{self:?}").to_lowercase()),
        }
    }
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Settings {
    pub kind: Kind,
    /// The make or the mode.
    pub preset: Option<String>,
    /// Whether the first pose is the front.
    pub zero: Option<bool>,
    /// Whether its x axis is the room's front, so that an offset in yaw comes from the mounting.
    pub room_aligned: Option<bool>,
    /// Any of `yaw`, `pitch` and `roll`.
    #[serde(default)]
    pub invert: Vec<String>,
    pub listen: Option<String>,
    pub port: Option<String>,
    pub baud: Option<u32>,
    /// For VRPN `NAME@HOST:PORT`, and for OSC the address of a mapping of the user's own.
    pub address: Option<String>,
    pub arguments: Option<Vec<String>>,
    #[serde(default)]
    pub radians: bool,
    /// A Polhemus station, or a VRPN sensor.
    pub sensor: Option<u16>,
    /// Where VRPN's x, y and z point.
    pub axes: Option<Vec<String>>,
    pub channel: Option<u8>,
    pub controllers: Option<Vec<u8>>,
    /// The metres that a knob moves the listener to either side.
    pub reach: Option<f64>,
    /// The track to replay.
    pub file: Option<String>,
    /// The inputs of the tap method.
    pub accelerometer: Option<Channel>,
    pub microphone: Option<Channel>,
    /// Of the simulated tracker: seconds, and poses a second.
    pub delay: Option<f64>,
    pub rate: Option<f64>,
}

/// The key that is wrong, and why.
pub type Complaint = (&'static str, String);

const ANGLES: [&str; 3] = ["yaw", "pitch", "roll"];

impl Settings {
    /// Whether it gives a pose only when there is a new one, and so may be silent for long.
    pub(super) fn is_sporadic(&self) -> bool {
        self.kind == Kind::Replay
            || self
                .preset
                .as_deref()
                .is_some_and(|own| word(own) == "knobs")
    }

    pub fn is_room_aligned(&self) -> bool {
        self.room_aligned
            .unwrap_or(matches!(self.kind, Kind::Vrpn | Kind::Polhemus))
    }

    pub(super) fn signs(&self) -> [f64; 3] {
        let is_inverted = |angle| self.invert.iter().any(|own| word(own) == angle);
        ANGLES.map(|angle| if is_inverted(angle) { -1.0 } else { 1.0 })
    }

    /// None for a kind that has no port.
    pub fn connection(&self) -> Result<Option<Connection>, Complaint> {
        if let Some(other) = self
            .invert
            .iter()
            .find(|own| !ANGLES.contains(&&*word(own)))
        {
            return Err(("invert", format!("`{other}` is not yaw, pitch or roll")));
        }
        Ok(Some(match self.kind {
            Kind::Osc => osc::connection(self)?,
            Kind::Razor => razor::connection(self)?,
            Kind::Polhemus => polhemus::connection(self)?,
            Kind::Vrpn => vrpn::connection(self)?,
            Kind::Opentrack => opentrack::connection(self)?,
            Kind::Supperware => supperware::connection(self)?,
            Kind::MidiCc => midi_cc::connection(self)?,
            Kind::Replay | Kind::Sim => return Ok(None),
        }))
    }

    /// What `preset` names among these. The first is the default.
    pub(super) fn choose<'a, T>(&self, presets: &'a [(&str, T)]) -> Result<&'a T, Complaint> {
        let wanted = self.preset.as_deref().map(word);
        let found = presets
            .iter()
            .find(|(name, _)| wanted.as_ref().is_none_or(|wanted| wanted == name));
        found.map(|(_, preset)| preset).ok_or_else(|| {
            let names: Vec<&str> = presets.iter().map(|(name, _)| *name).collect();
            let (kind, names) = (self.kind, names.join(", "));
            (
                "preset",
                format!("the presets of the {kind} tracker are: {names}"),
            )
        })
    }

    pub fn missing(&self, key: &'static str) -> Complaint {
        (key, format!("the {} tracker needs `{key}`", self.kind))
    }

    pub(super) fn serial(&self, baud: u32) -> Result<Address, Complaint> {
        let path = self.port.clone().filter(|port| !port.is_empty());
        match self.baud.unwrap_or(baud) {
            baud @ 300..=4_000_000 => Ok(Address::Serial {
                path: path.ok_or_else(|| self.missing("port"))?,
                baud,
            }),
            _ => Err(("baud", "`baud` must be from 300 to 4000000".into())),
        }
    }

    /// On the loopback address and at `port`, unless the settings say otherwise.
    pub(super) fn udp(&self, port: Option<u16>) -> Result<Address, Complaint> {
        let stated = [("listen", &self.listen), ("port", &self.port)]
            .into_iter()
            .find_map(|(key, text)| Some((key, text.as_deref()?)));
        Ok(Address::Udp(match (stated, port) {
            (Some((key, text)), _) => {
                crate::osc::listening_address(text).map_err(|why| (key, why))?
            }
            (None, Some(port)) => SocketAddr::from(([127, 0, 0, 1], port)),
            (None, None) => return Err(self.missing("listen")),
        }))
    }

    /// A path is a serial port that carries MIDI, and anything else a part of a MIDI port's name.
    pub(super) fn midi(&self, name: Option<&str>, duplex: bool) -> Result<Address, Complaint> {
        match self
            .port
            .as_deref()
            .or(name)
            .filter(|name| !name.is_empty())
        {
            Some(path) if path.starts_with(['/', '\\']) => self.serial(115_200),
            Some(name) => Ok(Address::Midi {
                name: name.to_owned(),
                duplex,
            }),
            None => Err(self.missing("port")),
        }
    }
}

/// A word as it is compared.
pub(super) fn word(text: &str) -> String {
    text.trim().to_lowercase().replace('\u{2212}', "-")
}
