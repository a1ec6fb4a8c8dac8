//! Stores and reads the names, roles and bands of a dataset's loudspeakers, for which SOFA has no
//! terms of its own.
//!
//! The attribute `SpeakerNames` has one line for each emitter. The variables `Subwoofer`, `BandLow`
//! and `BandHigh` have one value for each emitter. A file leaves out those that say nothing.

use netcdf::FileMut;

use super::container::put;
use super::{Attributes, SofaReader};
use crate::error::Result;
use crate::geometry::speakers::SpeakerDescription;

const NAMES: &str = "SpeakerNames";
const SUBWOOFER: &str = "Subwoofer";
const BAND_LOW: &str = "BandLow";
const BAND_HIGH: &str = "BandHigh";

/// Both edges of a band that is not stated have this value.
const UNSTATED: f64 = 0.0;

/// The attribute with the loudspeakers' names, if any has a name.
pub(super) fn attributes(descriptions: &[SpeakerDescription]) -> Attributes {
    if descriptions.iter().all(|speaker| speaker.name.is_empty()) {
        return Attributes::new();
    }
    let lines: Vec<String> = descriptions
        .iter()
        .map(|speaker| speaker.name.replace('\n', " "))
        .collect();
    vec![(NAMES, lines.join("\n"))]
}

pub(super) fn put_variables(
    file: &mut FileMut,
    descriptions: &[SpeakerDescription],
) -> netcdf::Result<()> {
    if descriptions.iter().any(|speaker| speaker.is_subwoofer) {
        let flags: Vec<f64> = descriptions
            .iter()
            .map(|speaker| f64::from(speaker.is_subwoofer))
            .collect();
        let meaning = [("Description", "1 for a subwoofer, and 0 for a main")];
        put(file, SUBWOOFER, "E", &meaning, &flags)?;
    }
    if descriptions.iter().any(|speaker| speaker.band.is_some()) {
        let meaning = [(
            "Description",
            "an edge of the loudspeaker's band in Hz, or 0 if unstated",
        )];
        for (edge, name) in [BAND_LOW, BAND_HIGH].into_iter().enumerate() {
            let hertz: Vec<f64> = descriptions
                .iter()
                .map(|speaker| speaker.band.map_or(UNSTATED, |band| band[edge]))
                .collect();
            put(file, name, "E", &meaning, &hertz)?;
        }
    }
    Ok(())
}

/// One description for each emitter. Those of other programs' files say nothing.
pub(super) fn read(reader: &SofaReader) -> Result<Vec<SpeakerDescription>> {
    let mut descriptions = vec![SpeakerDescription::default(); reader.emitters()];
    if reader.text("AurigFormat").is_none() {
        return Ok(descriptions);
    }
    for (speaker, name) in descriptions.iter_mut().zip(read_names(reader)) {
        speaker.name = name;
    }
    for (speaker, flag) in descriptions.iter_mut().zip(reader.values(SUBWOOFER)?) {
        speaker.is_subwoofer = flag == 1.0;
    }
    let lows = reader.values(BAND_LOW)?;
    let highs = reader.values(BAND_HIGH)?;
    for (speaker, (low, high)) in descriptions.iter_mut().zip(lows.into_iter().zip(highs)) {
        speaker.band = (UNSTATED <= low && low < high).then_some([low, high]);
    }
    Ok(descriptions)
}

/// A name for each emitter, or none. A measured dataset without `SpeakerNames` has the names in its
/// `EmitterDescription`, which serves unless a name holds a comma.
fn read_names(reader: &SofaReader) -> Vec<String> {
    let names: Vec<String> = match (reader.text(NAMES), reader.text("EmitterDescription")) {
        (Some(lines), _) => lines.split('\n').map(str::to_owned).collect(),
        (None, Some(list)) if !reader.is_of_headphones() => {
            list.split(", ").map(str::to_owned).collect()
        }
        _ => Vec::new(),
    };
    if names.len() == reader.emitters() {
        names
    } else {
        Vec::new()
    }
}
