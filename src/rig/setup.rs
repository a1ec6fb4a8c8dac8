//! The parts of a rig that shape its responses. A run refuses to go on with other values.
//!
//! Names of ports, cards and loudspeakers, buffers, limits and thresholds are not among them.
//! Stored runs hold these keys, so a new one may appear only where it is not at its default.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::Rig;
use crate::analysis::schedule::Mode;
use crate::audio::Host;
use crate::error::Error;
use crate::geometry::wrap;

/// From the key in the rig file to its value.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Setup(BTreeMap<String, Value>);

impl Setup {
    pub fn of(rig: &Rig) -> Self {
        let mut values = BTreeMap::new();
        let mut add = |table: &str, pairs: Value| {
            for (key, value) in pairs.as_object().into_iter().flatten() {
                values.insert(format!("{table}.{key}"), value.clone());
            }
        };

        let (sweep, table) = (&rig.sweep, &rig.turntable);
        add("audio", json!({ "sample_rate": rig.audio.sample_rate }));
        add(
            "receiver",
            json!({ "name": rig.receiver.name, "inputs": rig.receiver.inputs }),
        );
        add(
            "turntable",
            json!({ "kind": table.kind, "positive": table.positive, "home": table.home }),
        );
        add(
            "sweep",
            json!({ "seconds": sweep.seconds, "band": rig.band(), "level": sweep.level }),
        );
        add(
            "sweep",
            json!({ "response": sweep.response, "harmonics": sweep.harmonics, "mode": sweep.mode }),
        );
        add(
            "sweep",
            json!({ "kind": sweep.kind, "averages": sweep.averages }),
        );
        for (n, speaker) in rig.speakers.iter().enumerate() {
            let table = format!("speaker.{n}");
            add(
                &table,
                json!({ "output": speaker.output, "azimuth": wrap(speaker.azimuth) }),
            );
            add(
                &table,
                json!({ "elevation": speaker.elevation, "distance": speaker.distance }),
            );
        }
        for (n, wire) in rig.loopbacks.iter().enumerate() {
            let mut serves = wire.serves.clone();
            serves.sort();
            add(
                &format!("loopback.{n}"),
                json!({ "output": wire.output, "input": wire.input, "serves": serves }),
            );
        }
        if rig.audio.host == Host::Sim {
            add("audio", json!({ "host": Host::Sim }));
            add("sim", json!(rig.sim));
        }
        Self(values)
    }

    pub fn is_sequential(&self) -> bool {
        self.0.get("sweep.mode") == Some(&json!(Mode::Sequential))
    }

    /// Each key as a person would say it, with its value.
    pub fn described(&self) -> impl Iterator<Item = (String, String)> {
        let plain = |value: &Value| {
            value
                .as_str()
                .map_or_else(|| value.to_string(), str::to_owned)
        };
        self.0
            .iter()
            .map(move |(key, value)| (spoken(key), plain(value)))
    }

    /// An error that points at the first line of `rig` that differs from this setup.
    pub fn conflict(&self, rig: &Rig) -> Option<Error> {
        let now = Self::of(rig);
        let changed = self
            .0
            .keys()
            .chain(now.0.keys())
            .filter(|key| self.0.get(*key) != now.0.get(*key));
        let key = changed.min_by_key(|key| (!rig.source.has(key), rig.source.line(key)))?;

        let show = |setup: &Self| {
            setup
                .0
                .get(key)
                .map_or("absent".to_owned(), Value::to_string)
        };
        let name = spoken(key);
        let message = format!(
            "the rig has changed since this run began: {name} was {} and is now {}",
            show(self),
            show(&now)
        );
        Some(
            rig.source.blame(key, message).help(
                "that would alter the responses: change it back, or measure into a new folder",
            ),
        )
    }
}

/// `speaker 1 output` for `speaker.0.output`.
fn spoken(key: &str) -> String {
    let part = |part: &str| {
        part.parse::<usize>()
            .map_or(part.to_owned(), |n| n.saturating_add(1).to_string())
    };
    key.split('.').map(part).collect::<Vec<_>>().join(" ")
}
