//! The figures of a file's responses, and what does not fit among them.

mod findings;
mod row;

use std::path::PathBuf;

use serde::Serialize;

pub use findings::findings;
pub use row::{Row, band_name, octave_table};

use super::selection::{self, Selection};
use crate::analysis::figures::{Analyser, Figures};
use crate::dsp::SAMPLE_RATES;
use crate::error::{Error, Result};
use crate::files;
use crate::finding::Finding;
use crate::formats::csv;
use crate::formats::sofa::Catalogue;
use crate::progress::Progress;

#[derive(Clone, Debug, Default, clap::Args)]
#[group(id = "analyse")]
pub struct Request {
    /// A SOFA file, or a sound file with one channel for each receiver
    pub file: PathBuf,

    #[command(flatten)]
    pub selection: Selection,

    /// Take `ild_db` within this band, in Hz [default: all frequencies]
    #[arg(long, value_name = "LOW,HIGH", value_delimiter = ',')]
    pub band: Vec<f64>,

    /// Also write a table with one row for each response, receiver and band
    #[arg(long, value_name = "FILE")]
    pub csv: Option<PathBuf>,
}

#[derive(Debug, Serialize)]
pub struct Analysed {
    pub sample_rate: u32,
    pub findings: Vec<Finding>,
    pub csv: Option<PathBuf>,
    pub responses: Vec<Row>,
}

/// A file whose rate the filters can work at.
pub fn open(path: &std::path::Path) -> Result<Catalogue> {
    let (catalogue, [lowest, highest]) = (Catalogue::open(path)?, SAMPLE_RATES);
    if !(lowest..=highest).contains(&catalogue.rate()) {
        let rate = catalogue.reader.rate;
        return Err(Error::unreadable(
            path,
            format!("its sample rate is {rate} Hz, and the limits are {lowest} and {highest}"),
        ));
    }
    Ok(catalogue)
}

pub fn run(request: &Request, progress: &dyn Progress) -> Result<Analysed> {
    let catalogue = open(&request.file)?;
    let half_rate = catalogue.reader.rate / 2.0;
    let band = match request.band[..] {
        [] => None,
        [low, high] if 0.0 <= low && low < high && low < half_rate => {
            Some([low, high.min(half_rate)])
        }
        _ => {
            return Err(Error::input(format!(
                "--band must be LOW,HIGH in Hz, from 0 to {half_rate}"
            )));
        }
    };
    if let Some(csv) = &request.csv {
        files::refuse_overwriting(csv, [&request.file])?;
        files::require_writable(csv)?;
    }

    let responses = rows(
        &catalogue,
        &request.selection.entries(&catalogue)?,
        band,
        progress,
    )?;
    if let Some(csv) = &request.csv {
        csv::write(csv, &row::COLUMNS, responses.iter().flat_map(Row::cells))?;
    }
    Ok(Analysed {
        sample_rate: catalogue.rate(),
        findings: findings(&catalogue, &responses),
        csv: request.csv.clone(),
        responses,
    })
}

pub fn rows(
    catalogue: &Catalogue,
    entries: &[usize],
    band: Option<[f64; 2]>,
    progress: &dyn Progress,
) -> Result<Vec<Row>> {
    let (rate, taps) = (catalogue.rate(), catalogue.taps);
    let analyser = || Analyser::new(rate, taps, band);
    let all: Vec<Figures> = selection::each(
        (catalogue, entries),
        progress,
        analyser,
        |own, _, responses| own.figures(responses),
    )?;
    Ok(entries
        .iter()
        .zip(all)
        .map(|(entry, own)| Row::new(catalogue, *entry, own))
        .collect())
}
