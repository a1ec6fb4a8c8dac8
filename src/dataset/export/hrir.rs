//! For libmysofa: a free-field set, in which a head that turns left is a source that moves right.

use super::{Choice, Request, Written};
use crate::dataset::derive::write_free_field;
use crate::dataset::response_transform::ResponseTransform;
use crate::error::{Error, Result};
use crate::files;
use crate::finding::Code;
use crate::formats::sofa::Catalogue;
use crate::geometry::Point;
use crate::progress::Progress;

/// libmysofa reads no variable of more than 256 MiB.
const MOST_SAMPLES: usize = 32 << 20;

pub fn write(catalogue: Catalogue, request: &Request, progress: &dyn Progress) -> Result<Written> {
    files::require_writable(&request.out)?;
    if catalogue.circles(None) {
        return write_entries(
            &catalogue,
            &request.selection.entries(&catalogue)?,
            &[],
            request,
            progress,
        );
    }

    let choice = Choice::new(catalogue, request, &[])?;
    let (catalogue, places) = (&choice.ring.catalogue, &choice.places);
    // Several that are named stay where they are, around a head that faces the front.
    if request
        .selection
        .azimuth
        .as_ref()
        .is_some_and(|own| own.0.len() > 1)
    {
        return write_entries(
            catalogue,
            &choice.rows[choice.grid.nearest(0.0)],
            places,
            request,
            progress,
        );
    }
    let off = |own: &usize| places[*own].degrees_from(Point([1.0, 0.0, 0.0]));
    let frontal = (0..places.len())
        .min_by(|a, b| off(a).total_cmp(&off(b)))
        .unwrap_or(0);
    if choice.rows.len() == 1 && places.len() > 1 {
        progress.warn(
            Code::OneDirection,
            "with one yaw the file has one direction: name several loudspeakers with --speakers"
                .to_owned(),
        );
    }
    let entries: Vec<usize> = choice.rows.iter().map(|own| own[frontal]).collect();
    write_entries(
        catalogue,
        &entries,
        &places[frontal..=frontal],
        request,
        progress,
    )
}

fn write_entries(
    catalogue: &Catalogue,
    entries: &[usize],
    places: &[Point],
    request: &Request,
    progress: &dyn Progress,
) -> Result<Written> {
    let shaper = ResponseTransform::new(catalogue, entries, &request.shaping)?;
    let most = MOST_SAMPLES / (2 * entries.len());
    if shaper.taps > most {
        let advice = format!(
            "add --length {}, or select fewer yaws",
            1000 * most as u64 / u64::from(shaper.rate)
        );
        return Err(Error::input("libmysofa reads no more than 256 MiB of responses").help(advice));
    }
    let written = Written::new(1, &shaper, places, progress);
    write_free_field(
        shaper,
        entries,
        (&request.out, "each response as a direction from the head"),
        progress,
    )?;
    Ok(written)
}
