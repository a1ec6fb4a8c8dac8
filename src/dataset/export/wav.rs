//! One WAV file for each entry, named so that `import` reads it back, and an index of those files.

use super::transform::ExportTransform;
use super::{Export, WrittenFiles, names};
use crate::error::Result;
use crate::formats::csv::{self, number};
use crate::formats::sofa::Catalogue;
use crate::formats::sound::Sound;
use crate::progress::Progress;

const INDEX_COLUMNS: [&str; 5] = ["file", "yaw", "azimuth", "elevation", "distance"];

pub fn write(
    catalogue: &Catalogue,
    export: &Export,
    note: &str,
    progress: &dyn Progress,
) -> Result<WrittenFiles> {
    let entries = export.selection.entries(catalogue)?;
    let mut transform = ExportTransform::new(catalogue, &entries, export, progress)?;
    export.create_folder(transform.taps * catalogue.receivers() * entries.len())?;

    let stems = names::entry_stems(catalogue, &entries);
    let mut index = Vec::new();
    for (done, (entry, stem)) in entries.iter().zip(stems).enumerate() {
        progress.advance("writing", done, entries.len())?;
        let name = stem + ".wav";
        let sound = Sound {
            rate: transform.rate,
            channels: transform.responses(*entry)?,
        };
        sound.write_with_comment(&export.path_in_folder(&name)?, note)?;
        index.push(index_row(name, catalogue, *entry));
    }
    csv::write(&export.path_in_folder("index.csv")?, &INDEX_COLUMNS, index)?;
    Ok(WrittenFiles::new(entries.len() + 1, &transform, &[]))
}

fn index_row(file_name: String, catalogue: &Catalogue, entry: usize) -> Vec<String> {
    let label = catalogue.label(entry);
    let [_, _, distance] = catalogue.entries[entry].place.spherical();
    vec![
        file_name,
        number(label.yaw),
        number(label.azimuth),
        number(label.elevation),
        number(catalogue.has_directions.then_some(distance)),
    ]
}
