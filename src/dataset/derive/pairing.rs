//! Finds, for each response of a dataset, that of the same loudspeaker in its reference.

use std::collections::HashMap;

use crate::dataset::remarks::Remarks;
use crate::error::{Error, Result};
use crate::finding::Code;
use crate::formats::sofa::Catalogue;
use crate::geometry::speakers::{Loudspeaker, SAME_DIRECTION, choice_list};
use crate::geometry::{Direction, wrap};

/// A microphone that is more than this many metres from the head's centre was somewhere else.
const SAME_POINT: f64 = 0.05;

/// The reference's entry for each of the dataset's `entries`.
pub fn pair(
    dataset: &Catalogue,
    entries: &[usize],
    reference: &Catalogue,
    remarks: &Remarks,
) -> Result<HashMap<usize, usize>> {
    let is_circling = dataset.has_circling_source(None);
    let first_place = dataset.entries[entries[0]].place;
    let is_one_speaker = entries
        .iter()
        .all(|entry| dataset.entries[*entry].place == first_place);
    // One response serves a source that has circled the head, or the only loudspeaker if the file
    // does not say where that stood.
    if reference.entries.len() == 1 && (is_circling || is_one_speaker && !reference.has_directions)
    {
        return Ok(entries.iter().map(|entry| (*entry, 0)).collect());
    }
    if !reference.has_directions {
        let error = reference
            .reader
            .error("does not say which loudspeakers it is of");
        return Err(error.help("`aurig import` makes a dataset from a file for each loudspeaker"));
    }

    let mut pairs = HashMap::new();
    let mut farthest: f64 = 0.0;
    for &entry in entries {
        let Some(found) = best_match(dataset, entry, reference, is_circling) else {
            return Err(missing(dataset, entry, reference));
        };
        let (with_head, without) = (&dataset.entries[entry], &reference.entries[found]);
        let moved = (with_head.listener - without.listener).length();
        let nearer = with_head.from_listener.length() - without.from_listener.length();
        farthest = farthest.max(moved).max(nearer.abs());
        pairs.insert(entry, found);
    }
    if farthest > SAME_POINT {
        let message = format!(
            "the microphone or a loudspeaker of the reference {} was {farthest:.2} m from its \
             place in the dataset",
            reference.reader.path().display()
        );
        remarks.doubt(Code::ReferenceUnlike, message);
    }
    Ok(pairs)
}

/// Among the reference's entries of the same role and direction, the one of the same name, then of the
/// nearest place, then of the nearest yaw. In a free-field set the head may have turned in front of an
/// arc, so there the elevation is enough.
fn best_match(
    dataset: &Catalogue,
    entry: usize,
    reference: &Catalogue,
    is_circling: bool,
) -> Option<usize> {
    let wanted = &dataset.entries[entry];
    let speaker = dataset.description(entry);
    let fits = |other: &usize| {
        let place = reference.entries[*other].place;
        let is_at_elevation =
            (place.elevation() - wanted.place.elevation()).abs() <= SAME_DIRECTION;
        is_at_elevation
            && (is_circling || place.degrees_from(wanted.place) <= SAME_DIRECTION)
            && reference.description(*other).is_subwoofer == speaker.is_subwoofer
    };
    let cost = |other: &usize| {
        let candidate = &reference.entries[*other];
        let has_other_name = reference.description(*other).name != speaker.name;
        let millimetres = (1e3 * (candidate.place - wanted.place).length()).round() as u64;
        let turn = wrap(candidate.yaw().degrees() - wanted.yaw().degrees()).abs();
        (has_other_name, millimetres, (1e3 * turn) as u64)
    };
    (0..reference.entries.len()).filter(fits).min_by_key(cost)
}

fn missing(dataset: &Catalogue, entry: usize, reference: &Catalogue) -> Error {
    let role = if dataset.description(entry).is_subwoofer {
        "subwoofer"
    } else {
        "main loudspeaker"
    };
    let direction = Direction::of(dataset.entries[entry].place).rounded(1);
    let first_yaw = reference.entries[0].yaw();
    let offered: Vec<Loudspeaker> = (0..reference.entries.len())
        .filter(|other| reference.entries[*other].yaw() == first_yaw)
        .map(|other| Loudspeaker {
            place: reference.entries[other].place,
            description: reference.description(other).clone(),
        })
        .collect();
    let error = reference
        .reader
        .error(format!("has no {role} at {direction}"));
    error.help(format!(
        "it has {:.300}; --speakers selects the loudspeakers to keep",
        choice_list(&offered)
    ))
}
