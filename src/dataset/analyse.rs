//! Computes the interaural and room-acoustic figures of a file's responses, and finds the responses
//! that do not fit among the others.

mod csv_table;
mod findings;
mod json;
mod key_figures;
mod medians;
mod quantity;
mod response;

use std::path::{Path, PathBuf};

use serde::Serialize;

pub use csv_table::write_positions as write_csv_of_positions;
pub use findings::findings;
pub use key_figures::KeyFigures;
pub use medians::{band_medians, median_t30};
pub use quantity::{BROADBAND, band_name};
pub use response::AnalysedResponse;

use super::parallel;
use super::selection::Selection;
use crate::analysis::figures::Analyser;
use crate::dsp::SAMPLE_RATES;
use crate::error::{Error, Result};
use crate::files;
use crate::finding::Finding;
use crate::formats::sofa::Catalogue;
use crate::progress::Progress;

#[derive(Debug, Serialize)]
pub struct Analysed {
    pub sample_rate: u32,
    pub findings: Vec<Finding>,
    pub csv: Option<PathBuf>,
    pub responses: Vec<AnalysedResponse>,
}

/// Analyses the selected responses of `file`, and writes their figures to `csv` if that is given.
/// `band_option` is the value of `--band`, and is empty for all frequencies.
pub fn run(
    file: &Path,
    selection: &Selection,
    band_option: &[f64],
    csv: Option<&Path>,
    progress: &dyn Progress,
) -> Result<Analysed> {
    let catalogue = open(file)?;
    if let Some(csv) = csv {
        files::refuse_overwriting(csv, [&file.to_owned()])?;
        files::require_writable(csv)?;
    }

    let mut analysed = of_catalogue(&catalogue, selection, band_option, progress)?;
    if let Some(csv) = csv {
        csv_table::write(csv, &analysed.responses)?;
        analysed.csv = Some(csv.to_owned());
    }
    Ok(analysed)
}

/// Like [`run`], for a file that [`open`] has opened. It writes no table.
pub fn of_catalogue(
    catalogue: &Catalogue,
    selection: &Selection,
    band_option: &[f64],
    progress: &dyn Progress,
) -> Result<Analysed> {
    let ild_band = checked_band(band_option, catalogue.reader.rate)?;
    let entries = selection.entries(catalogue)?;
    let responses = analyse_entries(catalogue, &entries, ild_band, progress)?;
    Ok(Analysed {
        sample_rate: catalogue.rate(),
        findings: findings(catalogue, &responses),
        csv: None,
        responses,
    })
}

/// Opens a file for analysis. Fails if the filters cannot work at the file's sample rate.
pub fn open(path: &Path) -> Result<Catalogue> {
    let catalogue = Catalogue::open(path)?;
    let [lowest, highest] = SAMPLE_RATES;
    if !(lowest..=highest).contains(&catalogue.rate()) {
        let rate = catalogue.reader.rate;
        return Err(Error::unreadable(
            path,
            format!("its sample rate is {rate} Hz, and the limits are {lowest} and {highest}"),
        ));
    }
    Ok(catalogue)
}

/// The figures of these entries, in their order. `ild_band` limits the broadband level difference
/// to the frequencies between its two edges, in Hz.
pub fn analyse_entries(
    catalogue: &Catalogue,
    entries: &[usize],
    ild_band: Option<[f64; 2]>,
    progress: &dyn Progress,
) -> Result<Vec<AnalysedResponse>> {
    let rate = catalogue.rate();
    let taps = catalogue.taps;
    let all_figures = parallel::map_responses(
        catalogue,
        entries,
        progress,
        || Analyser::new(rate, taps, ild_band),
        |analyser, _, responses| analyser.figures(responses),
    )?;
    Ok(entries
        .iter()
        .zip(all_figures)
        .map(|(entry, figures)| AnalysedResponse::new(catalogue, *entry, figures))
        .collect())
}

fn checked_band(band_option: &[f64], rate: f64) -> Result<Option<[f64; 2]>> {
    let nyquist = rate / 2.0;
    match *band_option {
        [] => Ok(None),
        [low, high] if 0.0 <= low && low < high && low < nyquist => {
            Ok(Some([low, high.min(nyquist)]))
        }
        _ => Err(Error::input(format!(
            "--band must be LOW,HIGH in Hz, from 0 to {nyquist}"
        ))),
    }
}
