//! For libmysofa: a free-field set, in which a head that turns left is a source that moves right.

use super::speaker_set::SpeakerSet;
use super::{Export, WrittenFiles};
use crate::dataset::free_field;
use crate::dataset::response_transform::ResponseTransform;
use crate::error::{Error, Result};
use crate::files;
use crate::finding::Code;
use crate::formats::sofa::Catalogue;
use crate::geometry::Point;
use crate::progress::Progress;

/// libmysofa reads no variable of more than 256 MiB, and a sample takes 8 bytes.
const MOST_SAMPLES: usize = 32 << 20;

pub fn write(
    catalogue: Catalogue,
    export: &Export,
    progress: &dyn Progress,
) -> Result<WrittenFiles> {
    files::require_writable(export.out)?;
    if catalogue.has_circling_source(None) {
        let entries = export.selection.entries(&catalogue)?;
        return write_entries(&catalogue, &entries, &[], export, progress);
    }

    let set = SpeakerSet::select(catalogue, export.selection, &[])?;
    if export.selection.azimuths().len() > 1 {
        // The directions are those of the named loudspeakers, around a head that faces the front.
        let entries = &set.rows[set.yaws.nearest(0.0)];
        return write_entries(&set.catalogue, entries, &set.places, export, progress);
    }

    // The directions are those of the most frontal loudspeaker, at each yaw.
    if set.rows.len() == 1 && set.places.len() > 1 {
        let message =
            "with one yaw the file has one direction: name several loudspeakers with --speakers";
        progress.warn(Code::OneDirection, message.to_owned());
    }
    let frontal = most_frontal(&set.places);
    let entries: Vec<usize> = set.rows.iter().map(|row| row[frontal]).collect();
    write_entries(
        &set.catalogue,
        &entries,
        &[set.places[frontal]],
        export,
        progress,
    )
}

fn most_frontal(places: &[Point]) -> usize {
    let degrees_off = |speaker: &usize| places[*speaker].degrees_from(Point::AHEAD);
    (0..places.len())
        .min_by(|a, b| degrees_off(a).total_cmp(&degrees_off(b)))
        .unwrap_or(0)
}

fn write_entries(
    catalogue: &Catalogue,
    entries: &[usize],
    places: &[Point],
    export: &Export,
    progress: &dyn Progress,
) -> Result<WrittenFiles> {
    let transform = ResponseTransform::new(catalogue, entries, export.transform)?;
    let most_taps = MOST_SAMPLES / (2 * entries.len());
    if transform.taps > most_taps {
        let most_ms = 1000 * most_taps as u64 / u64::from(transform.rate);
        let error = Error::input("libmysofa reads no more than 256 MiB of responses");
        return Err(error.help(format!("add --length {most_ms}, or select fewer yaws")));
    }
    let written = WrittenFiles::report(1, &transform, places, progress);
    let history = "each response as a direction from the head";
    free_field::write(export.out, transform, entries, history, progress)?;
    Ok(written)
}
