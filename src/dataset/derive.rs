//! Makes a dataset from a part of another. The new file is of the same kind as the original:
//! headphone responses, a free-field set, or a room with loudspeakers and yaws.

mod diffuse_field;
mod options;
mod pairing;
mod reference;

use std::collections::HashSet;
use std::path::Path;

use serde::Serialize;

pub use self::options::EqualisationOptions;
use super::free_field;
use super::remarks::Remarks;
use super::response_transform::{ResponseTransform, TransformOptions};
use super::selection::Selection;
use super::written::WrittenDataset;
use crate::dsp::Responses;
use crate::error::{Error, Result};
use crate::files;
use crate::finding::Code;
use crate::formats::sofa::{BrirSet, Catalogue, DatasetHeader, HeadphoneFile, LayoutHint};
use crate::progress::Progress;

#[derive(Debug, Serialize)]
pub struct Derived {
    #[serde(flatten)]
    pub written: WrittenDataset,
    /// Each equalisation that was applied, in words.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub equalisation: Vec<String>,
}

/// Writes the selected responses of `file` to `out`, transformed and equalised as the options say.
pub fn run(
    file: &Path,
    out: &Path,
    selection: &Selection,
    options: &TransformOptions,
    equalisation: &EqualisationOptions,
    progress: &dyn Progress,
) -> Result<Derived> {
    files::refuse_overwriting(out, [&file.to_owned()])?;
    files::require_writable(out)?;
    let catalogue = Catalogue::open(file)?;
    let entries = selection.entries(&catalogue)?;
    let history = format!("{} of {} responses", entries.len(), catalogue.entries.len());
    let preparation = Preparation {
        entries: &entries,
        options,
        equalisation,
        progress,
    };

    let applied;
    if catalogue.reader.is_of_headphones() {
        catalogue.require_ears()?;
        if equalisation.is_wanted() {
            let error = catalogue.reader.error("holds the responses of headphones");
            return Err(error.help("`aurig hpeq` makes an equaliser of it"));
        }
        let transform = preparation.transform(&catalogue)?;
        applied = transform.stage_descriptions();
        write_headphones(out, transform, &entries, &history)?;
    } else if catalogue.has_circling_source(None) {
        let transform = preparation.transform(&catalogue)?;
        applied = transform.stage_descriptions();
        free_field::write(out, transform, &entries, &history, progress)?;
    } else {
        let brirs = BrirSet::of(catalogue, &LayoutHint::default())?;
        applied = write_room(out, &brirs, &preparation, &history)?;
    }
    Ok(Derived {
        written: WrittenDataset::read_back(out, Vec::new())?,
        equalisation: applied,
    })
}

/// What is to be done to which entries.
#[derive(Clone, Copy)]
struct Preparation<'a> {
    entries: &'a [usize],
    options: &'a TransformOptions,
    equalisation: &'a EqualisationOptions,
    progress: &'a dyn Progress,
}

impl Preparation<'_> {
    /// The diffuse field is that of the responses after they have been divided by their reference.
    fn transform<'a>(&self, catalogue: &'a Catalogue) -> Result<ResponseTransform<'a>> {
        let Self {
            entries,
            options,
            equalisation,
            progress,
        } = *self;
        let mut transform = ResponseTransform::new(catalogue, entries, options)?;
        let path = equalisation.reference.as_deref();
        let reference = path.map(Catalogue::open).transpose()?;
        let lowest_rate = reference.as_ref().map_or(transform.rate, Catalogue::rate);
        let limits = equalisation.limits(lowest_rate.min(transform.rate).min(catalogue.rate()))?;

        let remarks = Remarks::new(progress);
        if let Some(reference) = &reference {
            let stage = reference::stage(
                &mut transform,
                entries,
                reference,
                options,
                limits,
                &remarks,
                progress,
            )?;
            transform.add_stage(stage);
        }
        if equalisation.diffuse_field {
            let stage = diffuse_field::stage(&mut transform, entries, limits, &remarks, progress)?;
            transform.add_stage(stage);
        }
        transform.remarks = remarks.lines();
        Ok(transform)
    }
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

/// Returns what each equalisation has done.
fn write_room(
    out: &Path,
    brirs: &BrirSet,
    preparation: &Preparation,
    history: &str,
) -> Result<Vec<String>> {
    let Preparation {
        entries, progress, ..
    } = *preparation;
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

    let kept: Vec<usize> = rows
        .iter()
        .flat_map(|row| speakers.iter().map(|speaker| brirs.rows[*row][*speaker]))
        .collect();
    let preparation = Preparation {
        entries: &kept,
        ..*preparation
    };
    let mut transform = preparation.transform(&brirs.catalogue)?;
    let dataset = describe_room(brirs, &rows, &speakers, &transform, history)?;
    dataset.write(out, |index| {
        progress.advance("writing", index, rows.len())?;
        let row = &brirs.rows[rows[index]];
        let mut responses = Vec::new();
        for speaker in &speakers {
            responses.push(transform.responses(row[*speaker])?);
        }
        Ok(Responses::from_speakers(&responses, dataset.rate))
    })?;
    Ok(transform.stage_descriptions())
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
