//! A WAV file for each response, named so that `import` reads it back, and an index of them.

use super::{Request, Written, distinct};
use crate::dataset::response_transform::ResponseTransform;
use crate::error::Result;
use crate::formats::csv::{self, number};
use crate::formats::naming::Named;
use crate::formats::sofa::{Catalogue, Label};
use crate::formats::sound::Sound;
use crate::progress::Progress;

pub fn write(catalogue: &Catalogue, request: &Request, progress: &dyn Progress) -> Result<Written> {
    let entries = request.selection.entries(catalogue)?;
    let mut shaper = ResponseTransform::new(catalogue, &entries, &request.shaping)?;
    request.folder(4 * shaper.taps * catalogue.receivers() * entries.len())?;
    let stem = |entry: &usize| {
        let Label {
            yaw,
            azimuth,
            elevation,
        } = catalogue.label(*entry);
        Named {
            azimuth,
            elevation,
            yaw: Some(yaw),
            position: None,
        }
        .stem()
    };

    let mut index = Vec::new();
    for (done, (entry, stem)) in entries
        .iter()
        .zip(distinct(entries.iter().map(stem)))
        .enumerate()
    {
        progress.advance("writing", done, entries.len())?;
        let (name, label) = (stem + ".wav", catalogue.label(*entry));
        Sound {
            rate: shaper.rate,
            channels: shaper.responses(*entry)?,
        }
        .write(&request.inside(&name)?)?;
        let distance = catalogue
            .is_directed
            .then(|| catalogue.entries[*entry].place.spherical()[2]);
        index.push(vec![
            name,
            number(label.yaw),
            number(label.azimuth),
            number(label.elevation),
            number(distance),
        ]);
    }
    csv::write(
        &request.inside("index.csv")?,
        &["file", "yaw", "azimuth", "elevation", "distance"],
        index,
    )?;
    Ok(Written::new(entries.len() + 1, &shaper, &[], progress))
}
