//! Poses over OSC. A preset reads a stream that was set up to drive the program of its name.

use std::collections::BTreeSet;

use super::settings::{Complaint, word};
use super::{Connection, Protocol, Settings};
use crate::geometry::Pose;
use crate::osc;

/// What an argument can be, in the project's frame. `_` is one to pass over.
const FIELDS: [&str; 11] = [
    "yaw", "pitch", "roll", "qw", "qx", "qy", "qz", "x", "y", "z", "_",
];
const ANGLES: std::ops::Range<usize> = 0..3;
const QUATERNION: std::ops::Range<usize> = 3..7;
const PLACE: std::ops::Range<usize> = 7..10;

/// So many other addresses are remembered, for the advice.
const REMEMBERED: usize = 5;

struct Preset {
    port: Option<u16>,
    radians: bool,
    /// An address and then its arguments. A minus reverses one.
    messages: &'static [&'static str],
}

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

#[derive(Clone)]
struct Mapping {
    address: String,
    /// Per argument: its index among the fields, and its factor.
    arguments: Vec<(usize, f64)>,
}

impl Mapping {
    fn new<'a>(
        address: &str,
        arguments: impl Iterator<Item = &'a str>,
        radians: bool,
    ) -> Result<Self, Complaint> {
        let argument = |text: &str| {
            let name = word(text);
            let bare = name.trim_start_matches(['-', '+']);
            let field = FIELDS.iter().position(|own| *own == bare).ok_or_else(|| {
                let why = format!("`{text}` is not one of: {}", FIELDS.join(", "));
                ("arguments", why)
            })?;
            let sign: f64 = if name.starts_with('-') { -1.0 } else { 1.0 };
            let in_radians = radians && ANGLES.contains(&field);
            Ok((field, if in_radians { sign.to_degrees() } else { sign }))
        };
        Ok(Self {
            address: address.to_owned(),
            arguments: arguments.map(argument).collect::<Result<_, _>>()?,
        })
    }

    /// How many of these fields it sets.
    fn count(&self, fields: std::ops::Range<usize>) -> usize {
        let is_set = |field: &usize| self.arguments.iter().any(|(own, _)| own == field);
        fields.filter(is_set).count()
    }

    fn of_the_user(settings: &Settings) -> Result<Self, Complaint> {
        let address = settings.address.as_deref().map(str::trim);
        let address = address.ok_or_else(|| settings.missing("address"))?;
        let arguments = settings.arguments.as_ref();
        let arguments = arguments.ok_or_else(|| settings.missing("arguments"))?;
        let own = Self::new(
            address,
            arguments.iter().map(String::as_str),
            settings.radians,
        )?;

        let turn = (own.count(0..1), own.count(ANGLES), own.count(QUATERNION));
        if !address.starts_with('/') {
            Err(("address", "an OSC address begins with `/`".into()))
        } else if !matches!(turn, (1, _, 0) | (0, 0, 4)) {
            Err((
                "arguments",
                "name either `yaw`, or all of `qw`, `qx`, `qy` and `qz`".into(),
            ))
        } else if settings.preset.is_some() {
            Err((
                "preset",
                "give a `preset` or a mapping of your own, not both".into(),
            ))
        } else {
            Ok(own)
        }
    }
}

#[derive(Clone)]
struct Osc {
    mappings: Vec<Mapping>,
    /// The latest of each field, since angles may come singly.
    values: [f64; FIELDS.len()],
    others: BTreeSet<String>,
}

pub fn connection(settings: &Settings) -> Result<Connection, Complaint> {
    let (port, mappings) = if settings.address.is_some() || settings.arguments.is_some() {
        (None, vec![Mapping::of_the_user(settings)?])
    } else {
        let preset = settings.choose(&PRESETS)?;
        let mapping = |line: &&str| {
            let mut words = line.split(' ');
            Mapping::new(words.next().unwrap_or_default(), words, preset.radians)
        };
        let mappings = preset.messages.iter().map(mapping);
        (preset.port, mappings.collect::<Result<_, _>>()?)
    };
    let protocol = Osc {
        mappings,
        values: Default::default(),
        others: BTreeSet::new(),
    };
    Ok(Connection::new(settings.udp(port)?, protocol))
}

impl Osc {
    fn read(&mut self, message: &rosc::OscMessage) -> Option<Pose> {
        let fits = |own: &&Mapping| {
            own.address == message.addr && own.arguments.len() <= message.args.len()
        };
        let Some(mapping) = self.mappings.iter().find(fits) else {
            if self.others.len() < REMEMBERED {
                let count = message.args.len();
                self.others
                    .insert(format!("{:.60} with {count} arguments", message.addr));
            }
            return None;
        };

        let mut values = self.values;
        for ((field, factor), argument) in mapping.arguments.iter().zip(&message.args) {
            if *field < PLACE.end {
                values[*field] = factor * osc::number(argument)?;
            }
        }
        let [yaw, pitch, roll, qw, qx, qy, qz, x, y, z, _] = values;
        let mut pose = match mapping.count(QUATERNION) {
            0 => Pose::from_angles([yaw, pitch, roll])?,
            _ => Pose::from_quaternion([qw, qx, qy, qz])?,
        };
        if mapping.count(PLACE) > 0 {
            pose = pose.at([x, y, z])?;
        }
        self.values = values;
        // Pitch and roll that come singly wait for their yaw, so that a round counts once.
        (mapping.count(0..1) + mapping.count(QUATERNION) > 0).then_some(pose)
    }
}

impl Protocol for Osc {
    fn receive(&mut self, datagram: &[u8]) -> Result<Vec<Pose>, String> {
        let messages = osc::messages(datagram);
        Ok(messages.iter().filter_map(|own| self.read(own)).collect())
    }

    fn advice(&self) -> String {
        let wanted = &self.mappings[0];
        let others: Vec<&str> = self.others.iter().map(String::as_str).collect();
        format!(
            "expected {} with {} numbers, and saw {}",
            wanted.address,
            wanted.arguments.len(),
            if others.is_empty() {
                "no valid ones".into()
            } else {
                others.join(", ")
            }
        )
    }
}
