//! What an export calls a loudspeaker: in a message, and in the name of a file, from which `import`
//! can read the angles back.

use std::collections::HashMap;

use crate::formats::naming::NameFields;
use crate::formats::sofa::Catalogue;
use crate::geometry::speakers::{Loudspeaker, SpeakerDescription};
use crate::geometry::{Direction, Yaw};
use crate::stats::rounded;

/// A message lists at most this many loudspeakers, which are as many as 22.2 has.
const MOST_LISTED: usize = 24;

/// The loudspeaker's direction as `--speakers` takes it, with its name and its role.
pub fn in_words(speaker: &Loudspeaker) -> String {
    let direction = Direction::of(speaker.place).rounded(1);
    let description = &speaker.description;
    match (description.name.as_str(), description.is_subwoofer) {
        ("", false) => direction.to_string(),
        ("", true) => format!("{direction} (a subwoofer)"),
        (name, false) => format!("{direction} ({name})"),
        (name, true) => format!("{direction} ({name}, a subwoofer)"),
    }
}

pub fn list_in_words(speakers: &[Loudspeaker]) -> String {
    let mut items: Vec<String> = speakers.iter().take(MOST_LISTED).map(in_words).collect();
    if speakers.len() > MOST_LISTED {
        items.push(format!("and {} more", speakers.len() - MOST_LISTED));
    }
    items.join(", ")
}

/// A different file name, without its ending, for each of these loudspeakers.
pub fn speaker_stems(speakers: &[Loudspeaker]) -> Vec<String> {
    let named = |speaker: &Loudspeaker| {
        let fields = NameFields {
            azimuth: Some(Yaw::from(speaker.place.azimuth()).degrees()),
            elevation: Some(rounded(speaker.place.elevation(), 3)),
            ..NameFields::default()
        };
        stem(fields, &speaker.description)
    };
    numbering_repeats(speakers.iter().map(named))
}

/// A different file name, without its ending, for each of these entries.
pub fn entry_stems(catalogue: &Catalogue, entries: &[usize]) -> Vec<String> {
    let named = |entry: &usize| {
        let label = catalogue.label(*entry);
        let fields = NameFields {
            azimuth: label.azimuth,
            elevation: label.elevation,
            yaw: Some(label.yaw),
            ..NameFields::default()
        };
        stem(fields, catalogue.description(*entry))
    };
    numbering_repeats(entries.iter().map(named))
}

fn stem(fields: NameFields, description: &SpeakerDescription) -> String {
    if description.is_subwoofer {
        format!("subwoofer_{}", fields.stem())
    } else {
        fields.stem()
    }
}

/// Adds `_take2`, `_take3` and so on to a name that has occurred before.
fn numbering_repeats(stems: impl Iterator<Item = String>) -> Vec<String> {
    let mut counts: HashMap<String, usize> = HashMap::new();
    let mut distinct = Vec::new();
    for stem in stems {
        let count = counts.entry(stem.clone()).or_default();
        *count += 1;
        if *count == 1 {
            distinct.push(stem);
        } else {
            distinct.push(format!("{stem}_take{count}"));
        }
    }
    distinct
}
