//! The settings of a rig that affect its responses. A run refuses to resume if one has changed.
//!
//! The names of ports, cards and loudspeakers are not among them, nor are buffers, limits and
//! thresholds. Stored runs hold these keys, so a new key may be added only when its value differs
//! from the default.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::Rig;
use crate::analysis::schedule::Mode;
use crate::audio::Host;
use crate::error::Error;
use crate::geometry::wrap;

/// The value of each setting, by its key in the rig file.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Setup(BTreeMap<String, Value>);

impl Setup {
    pub fn of(rig: &Rig) -> Self {
        let mut setup = Self(BTreeMap::new());
        setup.set("audio.sample_rate", rig.audio.sample_rate);
        setup.set("receiver.name", &rig.receiver.name);
        setup.set("receiver.inputs", &rig.receiver.inputs);

        setup.set("turntable.kind", rig.turntable.kind);
        setup.set("turntable.positive", rig.turntable.positive);
        setup.set("turntable.home", rig.turntable.home);

        setup.set("sweep.seconds", rig.sweep.seconds);
        setup.set("sweep.band", rig.band());
        setup.set("sweep.level", rig.sweep.level);
        setup.set("sweep.response", rig.sweep.response);
        setup.set("sweep.harmonics", rig.sweep.harmonics);
        setup.set("sweep.mode", rig.sweep.mode);
        setup.set("sweep.kind", rig.sweep.kind);
        setup.set("sweep.averages", rig.sweep.averages);

        for (index, speaker) in rig.speakers.iter().enumerate() {
            setup.set(format!("speaker.{index}.output"), speaker.output);
            setup.set(format!("speaker.{index}.azimuth"), wrap(speaker.azimuth));
            setup.set(format!("speaker.{index}.elevation"), speaker.elevation);
            setup.set(format!("speaker.{index}.distance"), speaker.distance);
            if speaker.subwoofer {
                setup.set(format!("speaker.{index}.subwoofer"), true);
            }
            if rig.speaker_band(index) != rig.band() {
                setup.set(format!("speaker.{index}.band"), rig.speaker_band(index));
            }
            if speaker.delay.0 != 0.0 {
                setup.set(format!("speaker.{index}.delay"), speaker.delay.0);
            }
        }
        for (index, loopback) in rig.loopbacks.iter().enumerate() {
            let mut serves = loopback.serves.clone();
            serves.sort();
            setup.set(format!("loopback.{index}.output"), loopback.output);
            setup.set(format!("loopback.{index}.input"), loopback.input);
            setup.set(format!("loopback.{index}.serves"), serves);
        }
        if rig.audio.host == Host::Sim {
            setup.set("audio.host", Host::Sim);
            if let Value::Object(settings) = json!(rig.sim) {
                for (key, value) in settings {
                    setup.set(format!("sim.{key}"), value);
                }
            }
        }
        setup
    }

    fn set(&mut self, key: impl Into<String>, value: impl Serialize) {
        self.0.insert(key.into(), json!(value));
    }

    pub fn is_sequential(&self) -> bool {
        self.0.get("sweep.mode") == Some(&json!(Mode::Sequential))
    }

    /// Each key as messages show it, with its value as text.
    pub fn described(&self) -> impl Iterator<Item = (String, String)> {
        self.0.iter().map(|(key, value)| {
            let text = match value {
                Value::String(text) => text.clone(),
                other => other.to_string(),
            };
            (readable_key(key), text)
        })
    }

    /// An error that points at the first line of `rig` that differs from this setup, if any does.
    pub fn conflict(&self, rig: &Rig) -> Option<Error> {
        let now = Self::of(rig);
        let all_keys = self.0.keys().chain(now.0.keys());
        let changed = all_keys.filter(|key| self.0.get(*key) != now.0.get(*key));
        // A key that the file states is preferred to one that it leaves out.
        let key = changed.min_by_key(|key| (!rig.source.has(key), rig.source.line(key)))?;

        let message = format!(
            "the rig has changed since this run began: {} was {} and is now {}",
            readable_key(key),
            self.shown_value(key),
            now.shown_value(key)
        );
        let error = rig.source.error_at(key, message);
        Some(
            error.help(
                "that would alter the responses: change it back, or measure into a new folder",
            ),
        )
    }

    fn shown_value(&self, key: &str) -> String {
        self.0
            .get(key)
            .map_or("absent".to_owned(), Value::to_string)
    }
}

/// Writes a key as words, counting from 1: `speaker.0.output` becomes `speaker 1 output`.
fn readable_key(key: &str) -> String {
    let words = key.split('.').map(|part| match part.parse::<usize>() {
        Ok(index) => index.saturating_add(1).to_string(),
        Err(_) => part.to_owned(),
    });
    words.collect::<Vec<_>>().join(" ")
}
