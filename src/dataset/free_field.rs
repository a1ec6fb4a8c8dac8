//! Writes entries of a dataset as a free-field set, which has directions and no yaws.

use std::path::Path;

use super::response_transform::ResponseTransform;
use crate::error::Result;
use crate::formats::sofa::{Catalogue, FreeFieldHeader};
use crate::geometry::Point;
use crate::progress::Progress;

/// Each entry becomes the direction from which the head heard it. `history` says, for the new
/// file's history, how the entries were chosen.
pub fn write(
    out: &Path,
    mut transform: ResponseTransform,
    entries: &[usize],
    history: &str,
    progress: &dyn Progress,
) -> Result<()> {
    let catalogue = transform.catalogue;
    catalogue.require_ears()?;
    let set = FreeFieldHeader {
        rate: transform.rate,
        samples: transform.taps,
        sources: sources(catalogue, entries),
        attributes: transform.attributes(history),
    };
    set.write(out, |index| {
        progress.advance("writing", index, entries.len())?;
        transform.responses(entries[index])
    })
}

/// Where the head heard each entry from, along its own axes.
pub fn sources(catalogue: &Catalogue, entries: &[usize]) -> Vec<Point> {
    let direction = |entry: &usize| {
        if catalogue.has_directions {
            catalogue.entries[*entry].direction_from_head()
        } else {
            Point::AHEAD
        }
    };
    entries.iter().map(direction).collect()
}
