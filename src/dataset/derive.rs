//! Makes a dataset from a part of another. The new file is of the same kind as the original:
//! headphone responses, a free-field set, or a room with loudspeakers and yaws.

use std::collections::HashSet;
use std::path::Path;

use super::free_field;
use super::response_transform::{ResponseTransform, TransformOptions};
use super::selection::Selection;
use super::written::WrittenDataset;
use crate::dsp::Responses;
use crate::error::{Error, Result};
use crate::files;
use crate::finding::Code;
use crate::formats::sofa::{BrirSet, Catalogue, DatasetHeader, HeadphoneFile, LayoutHint};
use crate::progress::Progress;

/// Writes the selected responses of `file` to `out`, transformed as `options` say.
pub fn run(
    file: &Path,
    out: &Path,
    selection: &Selection,
    options: &TransformOptions,
    progress: &dyn Progress,
) -> Result<WrittenDataset> {
    files::refuse_overwriting(out, [&file.to_owned()])?;
    files::require_writable(out)?;
    let catalogue = Catalogue::open(file)?;
    let entries = selection.entries(&catalogue)?;
    let history = format!("{} of {} responses", entries.len(), catalogue.entries.len());

    if catalogue.reader.is_of_headphones() {
        catalogue.require_ears()?;
        let transform = ResponseTransform::new(&catalogue, &entries, options)?;
        write_headphones(out, transform, &entries, &history)?;
    } else if catalogue.has_circling_source(None) {
        let transform = ResponseTransform::new(&catalogue, &entries, options)?;
        free_field::write(out, transform, &entries, &history, progress)?;
    } else {
        let brirs = BrirSet::of(catalogue, &LayoutHint::default())?;
        write_room(out, &brirs, &entries, options, &history, progress)?;
    }
    WrittenDataset::read_back(out, Vec::new())
}

fn write_headphones(
    out: &Path,
    mut transform: ResponseTransform,
    entries: &[usize],
    history: &str,
) -> Result<()> {
    let mut responses = Vec::new();
    for entry in entries {
        let mut ears = transform.responses(*entry)?;
        let left = ears.remove(0);
        let right = ears.remove(0);
        responses.push([left, right]);
    }
    let headphones = HeadphoneFile {
        rate: transform.rate,
        attributes: transform.attributes(history),
        responses: &responses,
    };
    headphones.write(out)
}

fn write_room(
    out: &Path,
    brirs: &BrirSet,
    entries: &[usize],
    options: &TransformOptions,
    history: &str,
    progress: &dyn Progress,
) -> Result<()> {
    let selected: HashSet<usize> = entries.iter().copied().collect();
    let (rows, speakers) = brirs.rows_and_speakers_of(&selected);
    let left_out = entries.len() - rows.len() * speakers.len();
    if rows.is_empty() {
        return Err(Error::input("no response with a level head is selected"));
    }
    if left_out > 0 {
        progress.warn(
            Code::LeftOut,
            format!("{left_out} responses are left out, since they repeat others or tilt the head"),
        );
    }

    let mut transform = ResponseTransform::new(&brirs.catalogue, entries, options)?;
    let dataset = describe_room(brirs, &rows, &speakers, &transform, history)?;
    dataset.write(out, |index| {
        progress.advance("writing", index, rows.len())?;
        let row = &brirs.rows[rows[index]];
        let mut responses = Vec::new();
        for speaker in &speakers {
            responses.push(transform.responses(row[*speaker])?);
        }
        Ok(Responses::from_speakers(&responses, dataset.rate))
    })
}

/// Everything but the samples of a file that holds these rows and loudspeakers of `brirs`.
fn describe_room(
    brirs: &BrirSet,
    rows: &[usize],
    speakers: &[usize],
    transform: &ResponseTransform,
    history: &str,
) -> Result<DatasetHeader> {
    let catalogue = &brirs.catalogue;
    let entry_at = |row: usize, speaker: usize| catalogue.entries[brirs.rows[row][speaker]];
    let measurements: Vec<usize> = rows
        .iter()
        .map(|row| entry_at(*row, speakers[0]).measurement)
        .collect();
    let emitters: Vec<usize> = speakers
        .iter()
        .map(|speaker| entry_at(rows[0], *speaker).emitter)
        .collect();

    // In a file that places its loudspeakers relative to the listener, this gives the origin.
    let first = entry_at(rows[0], speakers[0]);
    let listener = first.place - first.from_listener;

    Ok(DatasetHeader {
        rate: transform.rate,
        samples: transform.taps,
        listener,
        yaws: rows.iter().map(|row| brirs.yaws[*row]).collect(),
        receivers: catalogue.receivers(),
        emitters: speakers
            .iter()
            .map(|speaker| brirs.speakers[*speaker].spherical())
            .collect(),
        descriptions: speakers
            .iter()
            .map(|speaker| catalogue.description(brirs.rows[0][*speaker]).clone())
            .collect(),
        binaural: catalogue.receivers() == 2,
        microphones: catalogue.reader.microphones()?,
        room_corners: catalogue.reader.room_corners()?,
        attributes: transform.attributes(history),
        columns: catalogue.reader.extra_variables(&measurements, &emitters)?,
    })
}
