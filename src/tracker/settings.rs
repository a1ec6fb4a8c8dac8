//! The rig file's `[tracker]`, with helpers for the drivers that read it.
//!
//! The settings are checked only when the tracker is opened, so that a mistake in them cannot keep
//! a rig from measuring.

use std::net::{Ipv4Addr, SocketAddr};

use serde::Deserialize;

use super::TrackerKind;
use super::port::Address;
use crate::audio::Channel;

const ANGLES: [&str; 3] = ["yaw", "pitch", "roll"];

/// The baud rate of a serial port that carries MIDI.
const SERIAL_MIDI_BAUD: u32 = 115_200;

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Settings {
    pub kind: TrackerKind,
    /// The make of the device, or its mode.
    pub preset: Option<String>,
    /// Whether the first pose counts as the front.
    pub zero: Option<bool>,
    /// Whether the tracker's x axis is the room's front. An offset in yaw then comes from the way
    /// that the sensor is mounted.
    pub room_aligned: Option<bool>,
    /// The angles whose sign is reversed: any of `yaw`, `pitch` and `roll`.
    #[serde(default)]
    pub invert: Vec<String>,
    /// The UDP port, or the address and port, to receive on.
    pub listen: Option<String>,
    pub port: Option<String>,
    pub baud: Option<u32>,
    /// For VRPN, `NAME@HOST:PORT`. For OSC without a preset, the address of the messages.
    pub address: Option<String>,
    /// For OSC without a preset, what each argument means.
    pub arguments: Option<Vec<String>>,
    /// Whether those arguments give angles in radians.
    #[serde(default)]
    pub radians: bool,
    /// A Polhemus station, or a VRPN sensor.
    pub sensor: Option<u16>,
    /// Where VRPN's x, y and z point.
    pub axes: Option<Vec<String>>,
    /// The MIDI channel. Without it, all channels are read.
    pub channel: Option<u8>,
    /// The numbers of the MIDI controllers.
    pub controllers: Option<Vec<u8>>,
    /// How far a knob moves the listener to either side, in metres.
    pub reach: Option<f64>,
    /// The track to replay.
    pub file: Option<String>,
    /// The accelerometer's input, for measuring latency by tapping.
    pub accelerometer: Option<Channel>,
    /// The microphone's input, for measuring latency by tapping.
    pub microphone: Option<Channel>,
    /// The simulated tracker's delay in seconds.
    pub delay: Option<f64>,
    /// The simulated tracker's poses per second.
    pub rate: Option<f64>,
}

/// A key of `[tracker]` that is wrong or missing.
#[derive(Debug)]
pub struct SettingError {
    pub key: &'static str,
    pub message: String,
}

impl SettingError {
    pub fn new(key: &'static str, message: impl Into<String>) -> Self {
        Self {
            key,
            message: message.into(),
        }
    }
}

impl Settings {
    /// Whether the tracker gives a pose only when the pose changes, and so may be silent for long.
    pub(super) fn is_sporadic(&self) -> bool {
        let preset = self.preset.as_deref().map(normalised);
        self.kind == TrackerKind::Replay || preset.as_deref() == Some("knobs")
    }

    pub fn is_room_aligned(&self) -> bool {
        self.room_aligned.unwrap_or(matches!(
            self.kind,
            TrackerKind::Vrpn | TrackerKind::Polhemus
        ))
    }

    /// The factors for yaw, pitch and roll that `invert` asks for.
    pub(super) fn signs(&self) -> [f64; 3] {
        let is_inverted = |angle| self.invert.iter().any(|name| normalised(name) == angle);
        ANGLES.map(|angle| if is_inverted(angle) { -1.0 } else { 1.0 })
    }

    pub(super) fn check_invert(&self) -> Result<(), SettingError> {
        for name in &self.invert {
            if !ANGLES.contains(&normalised(name).as_str()) {
                let message = format!("`{name}` is not yaw, pitch or roll");
                return Err(SettingError::new("invert", message));
            }
        }
        Ok(())
    }

    /// Looks `preset` up in a driver's list of names and values. The first entry is the default.
    pub(super) fn choose_preset<'a, T>(
        &self,
        presets: &'a [(&str, T)],
    ) -> Result<&'a T, SettingError> {
        let wanted = self.preset.as_deref().map(normalised);
        for (name, preset) in presets {
            if wanted.as_ref().is_none_or(|wanted| wanted == name) {
                return Ok(preset);
            }
        }
        let names: Vec<&str> = presets.iter().map(|(name, _)| *name).collect();
        let message = format!(
            "the presets of the {} tracker are: {}",
            self.kind,
            names.join(", ")
        );
        Err(SettingError::new("preset", message))
    }

    /// The error for a key that this kind of tracker needs.
    pub fn missing_key(&self, key: &'static str) -> SettingError {
        SettingError::new(key, format!("the {} tracker needs `{key}`", self.kind))
    }

    pub(super) fn serial_address(&self, default_baud: u32) -> Result<Address, SettingError> {
        let baud = self.baud.unwrap_or(default_baud);
        if !(300..=4_000_000).contains(&baud) {
            return Err(SettingError::new(
                "baud",
                "`baud` must be from 300 to 4000000",
            ));
        }
        match self.port.clone() {
            Some(path) if !path.is_empty() => Ok(Address::Serial { path, baud }),
            _ => Err(self.missing_key("port")),
        }
    }

    /// The address in `listen` or `port`, or else `default_port` on the loopback interface.
    pub(super) fn udp_address(&self, default_port: Option<u16>) -> Result<Address, SettingError> {
        for (key, value) in [("listen", &self.listen), ("port", &self.port)] {
            if let Some(text) = value {
                return crate::osc::listening_address(text)
                    .map(Address::Udp)
                    .map_err(|why| SettingError::new(key, why));
            }
        }
        let port = default_port.ok_or_else(|| self.missing_key("listen"))?;
        Ok(Address::Udp(SocketAddr::from((Ipv4Addr::LOCALHOST, port))))
    }

    /// A `port` that is a path means a serial port that carries MIDI. Any other `port` is a part of
    /// a MIDI port's name. `duplex` is for a device that must be sent commands.
    pub(super) fn midi_address(
        &self,
        default_name: Option<&str>,
        duplex: bool,
    ) -> Result<Address, SettingError> {
        match self.port.as_deref().or(default_name) {
            None | Some("") => Err(self.missing_key("port")),
            Some(path) if path.starts_with(['/', '\\']) => self.serial_address(SERIAL_MIDI_BAUD),
            Some(name) => Ok(Address::Midi {
                name: name.to_owned(),
                duplex,
            }),
        }
    }
}

/// Prepares a word from the rig file for comparison: trimmed, in lower case, and with a hyphen for
/// a typographic minus.
pub(super) fn normalised(text: &str) -> String {
    text.trim().to_lowercase().replace('\u{2212}', "-")
}
