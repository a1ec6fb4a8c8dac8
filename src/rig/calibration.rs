//! Stores and loads calibrations. Each is a readable TOML file that also holds its date and the
//! wiring that it was made on.
//!
//! The calibrations of `lab.toml` are `lab.levels.toml` and so on, in the rig's `[calibration]
//! folder` or else beside the rig file. A file is only ever replaced by a complete new one.

mod corrections;
mod kinds;
pub mod overview;
mod time_match;

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::path::PathBuf;

use jiff::Timestamp;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

pub use corrections::{
    Corrections, MicrophoneCorrection, SpeakerCorrection, curves, fits_response,
};
pub use kinds::*;
pub use time_match::{INAUDIBLE_OFFSET, TimeMatch};

use super::{Rig, Setup, TomlFile, headphone_card};
use crate::error::{Error, Result};
use crate::files;

const FORMAT: i64 = 1;
const LARGEST_FILE: u64 = 1 << 20;

/// The tables of a rig file that a calibration depends on. Sweeps, the turntable and thresholds do
/// not affect it.
const WIRING_TABLES: [&str; 4] = ["audio", "receiver", "speaker", "loopback"];

/// The result of one kind of calibration.
pub trait Calibration: Serialize + DeserializeOwned {
    /// The name of the calibration, as in `aurig calibrate KIND`.
    const KIND: &str;

    /// A sentence that says what the calibration is for. It is the first line of the file.
    const PURPOSE: &str;

    /// The numbers that later runs rely on. They are checked when they are stored and loaded.
    fn bounds(&self) -> Vec<BoundedValue>;
}

/// A number in a calibration, with the range in which it is plausible.
pub struct BoundedValue {
    /// The number's key below `result` in the file.
    key: String,
    value: f64,
    range: RangeInclusive<f64>,
}

fn first_implausible(result: &impl Calibration) -> Option<BoundedValue> {
    let mut bounds = result.bounds().into_iter();
    bounds.find(|bounded| !bounded.range.contains(&bounded.value))
}

/// The content of a calibration's file.
#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Stored<T> {
    format: i64,
    pub date: Timestamp,
    rig: String,
    pub result: T,
    /// The rig file's keys that the calibration depends on, with their values when it was made.
    #[serde(default)]
    wiring: BTreeMap<String, String>,
}

fn path<T: Calibration>(rig: &Rig) -> PathBuf {
    rig.calibration_path(&format!("{}.toml", T::KIND))
}

/// Fails now if a calibration of the kind `T` could not be stored once it has been measured.
pub fn require_writable<T: Calibration>(rig: &Rig) -> Result<()> {
    let path = path::<T>(rig);
    files::create_folder(files::folder_of(&path))?;
    files::require_writable(&path)
}

/// Writes a calibration, and returns the path of its file.
pub fn store<T: Calibration>(rig: &Rig, result: &T) -> Result<PathBuf> {
    if let Some(BoundedValue { key, value, .. }) = first_implausible(result) {
        return Err(Error::check(format!(
            "the calibration gave {value} for {key}, which cannot be right"
        )));
    }
    let stored = Stored {
        format: FORMAT,
        date: Timestamp::from_second(Timestamp::now().as_second()).unwrap_or_default(),
        rig: rig.name.clone(),
        result,
        wiring: wiring::<T>(rig),
    };
    let body = toml::to_string(&stored).map_err(Error::storage)?;
    let text = format!(
        "# {}\n# From `aurig calibrate {}`. Delete this file to do without it.\n\n{body}",
        T::PURPOSE,
        T::KIND
    );

    let path = path::<T>(rig);
    files::create_folder(files::folder_of(&path))?;
    files::replace(&path, text.as_bytes())?;
    Ok(path)
}

/// Reads a calibration. Returns `None` if it has no file, or if the rig file turns calibrations
/// off.
pub fn load<T: Calibration>(rig: &Rig) -> Result<Option<Stored<T>>> {
    let path = path::<T>(rig);
    if !rig.calibration.apply || !path.exists() {
        return Ok(None);
    }
    let with_advice = |error: Error| {
        error.help(format!(
            "correct it, delete it, or run `aurig calibrate {}`",
            T::KIND
        ))
    };
    let text = files::read_text(&path, LARGEST_FILE).map_err(with_advice)?;
    let (stored, source): (Stored<T>, _) =
        TomlFile::read(&path, &text, FORMAT).map_err(with_advice)?;
    if let Some(BoundedValue { key, range, .. }) = first_implausible(&stored.result) {
        let message = format!("this must be from {} to {}", range.start(), range.end());
        return Err(with_advice(
            source.error_at(&format!("result.{key}"), message),
        ));
    }
    Ok(Some(stored))
}

impl<T: Calibration> Stored<T> {
    /// A warning, if `rig` is not wired as it was when the calibration was made.
    pub fn staleness(&self, rig: &Rig) -> Option<String> {
        let now = wiring::<T>(rig);
        let key = self
            .wiring
            .keys()
            .chain(now.keys())
            .find(|key| self.wiring.get(*key) != now.get(*key))?;
        let was = self.wiring.get(key).map_or("absent", String::as_str);
        let is = now.get(key).map_or("absent", String::as_str);
        Some(format!(
            "the rig has changed since `calibrate {}` on {}: {key} was {was} and is now {is}; calibrate again",
            T::KIND,
            self.date.strftime("%Y-%m-%d")
        ))
    }
}

impl Stored<Routes> {
    /// Whether the headphones are on the card that they were on. A match says nothing about another.
    pub fn has_headphone_card_of(&self, rig: &Rig) -> bool {
        let now = wiring::<Routes>(rig);
        let is_same = |key: &&str| self.wiring.get(*key) == now.get(*key);
        headphone_card::IDENTITY_KEYS.iter().all(is_same)
    }
}

/// The hardware and the loudspeaker positions that a calibration of the kind `T` depends on.
fn wiring<T: Calibration>(rig: &Rig) -> BTreeMap<String, String> {
    let mut wiring: BTreeMap<String, String> = Setup::of(rig)
        .described()
        .filter(|(key, _)| WIRING_TABLES.iter().any(|table| key.starts_with(table)))
        .collect();
    wiring.insert("audio host".into(), rig.audio.host.to_string());
    if let Some(device) = &rig.audio.device {
        wiring.insert("audio device".into(), device.clone());
    }
    if !rig.receiver.corrections.is_empty() {
        wiring.insert(
            "receiver corrections".into(),
            rig.receiver.corrections.join(", "),
        );
    }
    if T::KIND == Latency::KIND {
        wiring.insert("audio buffer".into(), rig.audio.buffer.to_string());
    }
    if T::KIND == Routes::KIND
        && let Some(headphones) = &rig.headphones
    {
        let outputs: Vec<String> = headphones.outputs.iter().map(ToString::to_string).collect();
        wiring.insert("headphones outputs".into(), outputs.join(", "));
        if let Some(card) = &rig.headphone_card {
            wiring.extend(card.wiring());
            wiring.insert("audio buffer".into(), rig.audio.buffer.to_string());
        }
    }
    wiring
}
