//! Names for exported files, without their endings. `import` can read the angles back from them.

use std::collections::HashMap;

use crate::formats::naming::NameFields;
use crate::formats::sofa::Catalogue;
use crate::geometry::{Point, Yaw};
use crate::stats::rounded;

/// A different name for the loudspeaker at each of these places.
pub fn speaker_stems(places: &[Point]) -> Vec<String> {
    let named = |place: &Point| NameFields {
        azimuth: Some(Yaw::from(place.azimuth()).degrees()),
        elevation: Some(rounded(place.elevation(), 3)),
        ..NameFields::default()
    };
    numbering_repeats(places.iter().map(|place| named(place).stem()))
}

/// A different name for each of these entries.
pub fn entry_stems(catalogue: &Catalogue, entries: &[usize]) -> Vec<String> {
    let named = |entry: usize| {
        let label = catalogue.label(entry);
        NameFields {
            azimuth: label.azimuth,
            elevation: label.elevation,
            yaw: Some(label.yaw),
            position: None,
        }
    };
    numbering_repeats(entries.iter().map(|entry| named(*entry).stem()))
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
