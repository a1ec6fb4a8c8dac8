//! Calibrations: readable files with their date and the wiring that they were made on.
//!
//! Those of `lab.toml` are `lab.levels.toml` and so on, in its `[calibration] folder` or else
//! beside it. A file is replaced only by a whole new one.

mod corrections;
mod kinds;
pub mod overview;

use std::collections::BTreeMap;
use std::path::PathBuf;

use jiff::Timestamp;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

pub use corrections::{Corrections, MicrophoneCorrection, SpeakerCorrection, curves};
pub use kinds::*;

use super::{Rig, Setup, Source};
use crate::error::{Error, Result};
use crate::files;

const FORMAT: i64 = 1;
const LARGEST_FILE: u64 = 1 << 20;

/// The result of one kind of calibration.
pub trait Calibration: Serialize + DeserializeOwned {
    /// As in `aurig calibrate KIND`.
    const KIND: &str;

    /// What the file is for, as its first line.
    const PURPOSE: &str;

    /// The numbers that later runs rely on: their key below `result`, their value and their range.
    fn bounds(&self) -> Vec<(String, f64, [f64; 2])>;
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Stored<T> {
    format: i64,
    pub date: Timestamp,
    rig: String,
    pub result: T,
    /// From a key of the rig file to its value at the time.
    #[serde(default)]
    wiring: BTreeMap<String, String>,
}

fn path<T: Calibration>(rig: &Rig) -> PathBuf {
    rig.companion(&format!("{}.toml", T::KIND))
}

/// Returns the file that it wrote.
pub fn store<T: Calibration>(rig: &Rig, result: &T) -> Result<PathBuf> {
    if let Some((key, value, _)) = result.bounds().into_iter().find(is_beyond) {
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

/// `None` if there is none, or the rig file turns calibrations off.
pub fn load<T: Calibration>(rig: &Rig) -> Result<Option<Stored<T>>> {
    let path = path::<T>(rig);
    if !rig.calibration.apply || !path.exists() {
        return Ok(None);
    }
    let again = |error: Error| {
        error.help(format!(
            "correct it, delete it, or run `aurig calibrate {}`",
            T::KIND
        ))
    };
    let text = files::read_text(&path, LARGEST_FILE).map_err(again)?;
    let (stored, source): (Stored<T>, _) = Source::read(&path, &text, FORMAT).map_err(again)?;
    match stored.result.bounds().into_iter().find(is_beyond) {
        Some((key, _, [low, high])) => Err(again(source.blame(
            &format!("result.{key}"),
            format!("this must be from {low} to {high}"),
        ))),
        None => Ok(Some(stored)),
    }
}

fn is_beyond((_, value, [low, high]): &(String, f64, [f64; 2])) -> bool {
    !(*low..=*high).contains(value)
}

impl<T: Calibration> Stored<T> {
    /// A warning, if `rig` is not wired as it was.
    pub fn staleness(&self, rig: &Rig) -> Option<String> {
        let now = wiring::<T>(rig);
        let key = self
            .wiring
            .keys()
            .chain(now.keys())
            .find(|key| self.wiring.get(*key) != now.get(*key))?;
        let [was, is] =
            [&self.wiring, &now].map(|wiring| wiring.get(key).map_or("absent", String::as_str));
        Some(format!(
            "the rig has changed since `calibrate {}` on {}: {key} was {was} and is now {is}; calibrate again",
            T::KIND,
            self.date.strftime("%Y-%m-%d")
        ))
    }
}

/// The hardware and its places. Sweeps, the table and thresholds do not enter a calibration.
fn wiring<T: Calibration>(rig: &Rig) -> BTreeMap<String, String> {
    let mut wiring: BTreeMap<String, String> = Setup::of(rig)
        .described()
        .filter(|(key, _)| {
            ["audio", "receiver", "speaker", "loopback"]
                .iter()
                .any(|table| key.starts_with(table))
        })
        .collect();
    wiring.insert("audio host".into(), rig.audio.host.to_string());
    wiring.extend(
        rig.audio
            .device
            .clone()
            .map(|device| ("audio device".into(), device)),
    );
    if !rig.receiver.corrections.is_empty() {
        wiring.insert(
            "receiver corrections".into(),
            rig.receiver.corrections.join(", "),
        );
    }
    if T::KIND == Latency::KIND {
        wiring.insert("audio buffer".into(), rig.audio.buffer.to_string());
    }
    if let Some(headphones) = rig.headphones.as_ref().filter(|_| T::KIND == Routes::KIND) {
        let outputs: Vec<String> = headphones.outputs.iter().map(ToString::to_string).collect();
        wiring.insert("headphones outputs".into(), outputs.join(", "));
    }
    wiring
}
