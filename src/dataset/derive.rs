//! A dataset from another, which is never changed.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use serde::Serialize;

use super::response_transform::{ResponseTransform, TransformOptions};
use super::selection::Selection;
use crate::dsp::Responses;
use crate::error::{Error, Result};
use crate::files;
use crate::finding::Code;
use crate::finding::Finding;
use crate::formats::sofa::{
    BrirSet, Catalogue, Dataset, FreeField, Headphones, Info, LayoutHint, Reader,
};
use crate::geometry::Point;
use crate::progress::Progress;

#[derive(Clone, Debug, Default, clap::Args)]
#[group(id = "derive")]
pub struct Request {
    /// The dataset
    pub file: PathBuf,

    /// The SOFA file to write
    #[arg(long, value_name = "FILE")]
    pub out: PathBuf,

    #[command(flatten)]
    pub selection: Selection,

    #[command(flatten)]
    pub shaping: TransformOptions,
}

/// A dataset that has been written.
#[derive(Debug, Serialize)]
pub struct Made {
    pub out: PathBuf,
    #[serde(flatten)]
    pub info: Info,
    pub findings: Vec<Finding>,
}

impl Made {
    pub(super) fn read(out: &Path, findings: Vec<Finding>) -> Result<Self> {
        Ok(Self {
            out: out.to_owned(),
            info: Reader::open(out)?.info()?,
            findings,
        })
    }
}

pub fn run(request: &Request, progress: &dyn Progress) -> Result<Made> {
    let out = &request.out;
    files::refuse_overwriting(out, [&request.file])?;
    files::require_writable(out)?;
    let catalogue = Catalogue::open(&request.file)?;
    let entries = request.selection.entries(&catalogue)?;
    let deed = format!("{} of {} responses", entries.len(), catalogue.entries.len());

    if catalogue.reader.is_of_headphones() {
        catalogue.require_ears()?;
        let mut shaper = ResponseTransform::new(&catalogue, &entries, &request.shaping)?;
        let pair = |entry: &usize| {
            shaper
                .responses(*entry)
                .map(|mut own| [own.remove(0), own.remove(0)])
        };
        let responses = &entries.iter().map(pair).collect::<Result<Vec<_>>>()?;
        Headphones {
            rate: shaper.rate,
            attributes: shaper.attributes(&deed),
            responses,
        }
        .write(out)?;
    } else if catalogue.circles(None) {
        write_free_field(
            ResponseTransform::new(&catalogue, &entries, &request.shaping)?,
            &entries,
            (out, &deed),
            progress,
        )?;
    } else {
        write_room(
            &BrirSet::of(catalogue, &LayoutHint::default())?,
            &entries,
            (request, &deed),
            progress,
        )?;
    }
    Made::read(out, Vec::new())
}

/// Each entry becomes the direction in which the head heard it.
pub(super) fn write_free_field(
    mut shaper: ResponseTransform,
    entries: &[usize],
    (out, deed): (&Path, &str),
    progress: &dyn Progress,
) -> Result<()> {
    let catalogue = shaper.catalogue;
    catalogue.require_ears()?;
    let source = |entry: &usize| match catalogue.is_directed {
        true => catalogue.entries[*entry].bearing(),
        false => Point([1.0, 0.0, 0.0]),
    };
    let set = FreeField {
        rate: shaper.rate,
        samples: shaper.taps,
        sources: entries.iter().map(source).collect(),
        attributes: shaper.attributes(deed),
    };
    set.write(out, |n| {
        progress.advance("writing", n, entries.len())?;
        shaper.responses(entries[n])
    })
}

fn write_room(
    ring: &BrirSet,
    entries: &[usize],
    (request, deed): (&Request, &str),
    progress: &dyn Progress,
) -> Result<()> {
    let catalogue = &ring.catalogue;
    let (rows, speakers) = ring.part(&entries.iter().copied().collect::<HashSet<_>>());
    let left_out = entries.len() - rows.len() * speakers.len();
    if rows.is_empty() {
        return Err(Error::input("no response with a level head is selected"));
    } else if left_out > 0 {
        progress.warn(
            Code::LeftOut,
            format!("{left_out} responses are left out, since they repeat others or tilt the head"),
        );
    }

    let mut shaper = ResponseTransform::new(catalogue, entries, &request.shaping)?;
    let entry = |row: usize, speaker: usize| catalogue.entries[ring.rows[row][speaker]];
    let measurements: Vec<usize> = rows
        .iter()
        .map(|row| entry(*row, speakers[0]).measurement)
        .collect();
    let emitters: Vec<usize> = speakers
        .iter()
        .map(|own| entry(rows[0], *own).emitter)
        .collect();
    // Where the loudspeakers' places count from the listener, that is the origin.
    let first = entry(rows[0], speakers[0]);
    let dataset = Dataset {
        rate: shaper.rate,
        samples: shaper.taps,
        listener: first.place - first.way,
        yaws: rows.iter().map(|own| ring.yaws[*own]).collect(),
        receivers: catalogue.receivers(),
        emitters: speakers
            .iter()
            .map(|own| ring.speakers[*own].spherical())
            .collect(),
        binaural: catalogue.receivers() == 2,
        attributes: shaper.attributes(deed),
        columns: catalogue.reader.columns(&measurements, &emitters)?,
    };
    dataset.write(&request.out, |n| {
        progress.advance("writing", n, rows.len())?;
        let responses: Vec<_> = speakers
            .iter()
            .map(|own| shaper.responses(ring.rows[rows[n]][*own]))
            .collect::<Result<_>>()?;
        Ok(Responses::from_speakers(&responses, dataset.rate))
    })
}
