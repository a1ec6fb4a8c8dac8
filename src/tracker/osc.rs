//! Poses over OSC.
//!
//! A preset reads a stream that was set up to drive the program that the preset is named after.
//! Without a preset, the rig file gives the address and the meaning of each argument.

use std::collections::BTreeSet;
use std::ops::Range;

use rosc::OscMessage;

use super::settings::normalised;
use super::{Connection, Protocol, SettingError, Settings};
use crate::geometry::Pose;
use crate::osc;

/// What an argument can mean, in the project's frame. `_` marks an argument that is ignored.
const FIELDS: [&str; 11] = [
    "yaw", "pitch", "roll", "qw", "qx", "qy", "qz", "x", "y", "z", "_",
];

/// Indices into [`FIELDS`].
const YAW: Range<usize> = 0..1;
const ANGLES: Range<usize> = 0..3;
const QUATERNION: Range<usize> = 3..7;
const PLACE: Range<usize> = 7..10;
const IGNORED: usize = 10;

/// The advice lists at most this many messages that matched no mapping.
const MOST_UNMATCHED: usize = 5;

struct Preset {
    /// The UDP port, if the program has a usual one.
    port: Option<u16>,
    radians: bool,
    /// Each is an OSC address, followed by the meanings of its arguments. A minus reverses the sign
    /// of an argument.
    messages: &'static [&'static str],
}

/// A preset whose angles are in degrees.
const fn degrees(port: Option<u16>, messages: &'static [&'static str]) -> Preset {
    Preset {
        port,
        radians: false,
        messages,
    }
}

#[rustfmt::skip]
const PRESETS: [(&str, Preset); 8] = [
    ("sparta", degrees(Some(9000), &["/ypr yaw pitch roll", "/yaw yaw", "/pitch pitch", "/roll roll", "/quaternion qw qx qy qz"])),
    ("sparta-binauraliser", degrees(Some(9000), &["/ypr -yaw -pitch -roll"])),
    ("iem", degrees(None, &["/SceneRotator/ypr -yaw -pitch -roll", "/SceneRotator/quaternions qw -qx -qy -qz"])),
    ("nvsonic", degrees(Some(8888), &["/bridge/quat qw -qy qx qz"])),
    ("ambix", degrees(Some(7120), &["/quaternion qw qx qy qz"])),
    ("salte", degrees(Some(9000), &["/rendering/htrpy roll -pitch -yaw"])),
    ("mach1", degrees(Some(9898), &["/orientation -yaw -pitch roll"])),
    ("3dti", Preset { port: Some(12300), radians: true, messages: &["/3DTI-OSC/receiver/pry -pitch roll -yaw"] }),
];

impl Preset {
    fn mappings(&self) -> Result<Vec<Mapping>, SettingError> {
        let mut mappings = Vec::new();
        for message in self.messages {
            let mut words = message.split(' ');
            let address = words.next().unwrap_or_default();
            mappings.push(Mapping::new(address, words, self.radians)?);
        }
        Ok(mappings)
    }
}

/// The meaning of one argument of a message.
#[derive(Clone)]
struct Argument {
    /// An index into [`FIELDS`].
    field: usize,
    /// The sign, times the conversion to degrees where one is needed.
    factor: f64,
}

impl Argument {
    /// Parses the name of a field, which may have a sign before it.
    fn parse(text: &str, radians: bool) -> Result<Self, SettingError> {
        let signed_name = normalised(text);
        let name = signed_name.trim_start_matches(['-', '+']);
        let Some(field) = FIELDS.iter().position(|field| *field == name) else {
            let message = format!("`{text}` is not one of: {}", FIELDS.join(", "));
            return Err(SettingError::new("arguments", message));
        };
        let sign: f64 = if signed_name.starts_with('-') {
            -1.0
        } else {
            1.0
        };
        let is_in_radians = radians && ANGLES.contains(&field);
        let factor = if is_in_radians {
            sign.to_degrees()
        } else {
            sign
        };
        Ok(Self { field, factor })
    }
}

/// How to read the messages to one OSC address.
#[derive(Clone)]
struct Mapping {
    address: String,
    arguments: Vec<Argument>,
}

impl Mapping {
    fn new<'a>(
        address: &str,
        arguments: impl Iterator<Item = &'a str>,
        radians: bool,
    ) -> Result<Self, SettingError> {
        let arguments = arguments.map(|text| Argument::parse(text, radians));
        Ok(Self {
            address: address.to_owned(),
            arguments: arguments.collect::<Result<_, _>>()?,
        })
    }

    /// The mapping that the rig file spells out with `address` and `arguments`.
    fn from_settings(settings: &Settings) -> Result<Self, SettingError> {
        let Some(address) = settings.address.as_deref().map(str::trim) else {
            return Err(settings.missing_key("address"));
        };
        let Some(arguments) = &settings.arguments else {
            return Err(settings.missing_key("arguments"));
        };
        let mapping = Self::new(
            address,
            arguments.iter().map(String::as_str),
            settings.radians,
        )?;

        if !address.starts_with('/') {
            return Err(SettingError::new(
                "address",
                "an OSC address begins with `/`",
            ));
        }
        let has_angles_only = mapping.sets_any(YAW) && !mapping.sets_any(QUATERNION);
        let has_quaternion_only = mapping.sets_all(QUATERNION) && !mapping.sets_any(ANGLES);
        if !has_angles_only && !has_quaternion_only {
            let message = "name either `yaw`, or all of `qw`, `qx`, `qy` and `qz`";
            return Err(SettingError::new("arguments", message));
        }
        if settings.preset.is_some() {
            let message = "give a `preset` or a mapping of your own, not both";
            return Err(SettingError::new("preset", message));
        }
        Ok(mapping)
    }

    fn sets(&self, field: usize) -> bool {
        self.arguments
            .iter()
            .any(|argument| argument.field == field)
    }

    fn sets_any(&self, mut fields: Range<usize>) -> bool {
        fields.any(|field| self.sets(field))
    }

    fn sets_all(&self, mut fields: Range<usize>) -> bool {
        fields.all(|field| self.sets(field))
    }

    fn matches(&self, message: &OscMessage) -> bool {
        self.address == message.addr && self.arguments.len() <= message.args.len()
    }
}

#[derive(Clone)]
struct Osc {
    mappings: Vec<Mapping>,
    /// The latest value of each field. The angles of one pose may come in separate messages.
    values: [f64; FIELDS.len()],
    /// Descriptions of messages that matched no mapping, for the advice.
    unmatched: BTreeSet<String>,
}

pub fn connection(settings: &Settings) -> Result<Connection, SettingError> {
    let mut default_port = None;
    let mappings = if settings.address.is_some() || settings.arguments.is_some() {
        vec![Mapping::from_settings(settings)?]
    } else {
        let preset = settings.choose_preset(&PRESETS)?;
        default_port = preset.port;
        preset.mappings()?
    };
    let protocol = Osc {
        mappings,
        values: Default::default(),
        unmatched: BTreeSet::new(),
    };
    Ok(Connection::new(
        settings.udp_address(default_port)?,
        protocol,
    ))
}

impl Osc {
    /// Returns the pose that this message completes. A message with a bad value changes nothing.
    fn read(&mut self, message: &OscMessage) -> Option<Pose> {
        let Some(mapping) = self
            .mappings
            .iter()
            .find(|mapping| mapping.matches(message))
        else {
            self.note_unmatched(message);
            return None;
        };

        let mut values = self.values;
        for (argument, value) in mapping.arguments.iter().zip(&message.args) {
            if argument.field != IGNORED {
                values[argument.field] = argument.factor * osc::number(value)?;
            }
        }
        let [yaw, pitch, roll, qw, qx, qy, qz, x, y, z, _] = values;
        let mut pose = if mapping.sets_any(QUATERNION) {
            Pose::from_quaternion([qw, qx, qy, qz])?
        } else {
            Pose::from_angles([yaw, pitch, roll])?
        };
        if mapping.sets_any(PLACE) {
            pose = pose.at([x, y, z])?;
        }
        self.values = values;

        // A pitch or a roll that comes alone waits for the next yaw, so that the three messages
        // count as one pose.
        let completes_pose = mapping.sets_any(YAW) || mapping.sets_any(QUATERNION);
        completes_pose.then_some(pose)
    }

    fn note_unmatched(&mut self, message: &OscMessage) {
        if self.unmatched.len() < MOST_UNMATCHED {
            let count = message.args.len();
            let description = format!("{:.60} with {count} arguments", message.addr);
            self.unmatched.insert(description);
        }
    }
}

impl Protocol for Osc {
    fn receive(&mut self, datagram: &[u8]) -> Result<Vec<Pose>, String> {
        let messages = osc::messages(datagram);
        Ok(messages
            .iter()
            .filter_map(|message| self.read(message))
            .collect())
    }

    fn advice(&self) -> String {
        let expected = &self.mappings[0];
        let unmatched: Vec<&str> = self.unmatched.iter().map(String::as_str).collect();
        let seen = if unmatched.is_empty() {
            "no valid ones".into()
        } else {
            unmatched.join(", ")
        };
        format!(
            "expected {} with {} numbers, and saw {seen}",
            expected.address,
            expected.arguments.len(),
        )
    }
}
