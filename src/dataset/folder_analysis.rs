//! Analyses every position of a folder, and gives each its key figures.

use std::path::{Path, PathBuf};

use serde::Serialize;

use super::analyse::{self, Analysed, AnalysedResponse, KeyFigures};
use super::folder::{FolderResult, PositionFolder};
use super::selection::Selection;
use crate::error::Result;
use crate::files;
use crate::finding::Finding;
use crate::formats::sofa::Catalogue;
use crate::geometry::{Position, Yaws};
use crate::progress::Progress;

#[derive(Serialize)]
pub struct AnalysedFolder {
    #[serde(flatten)]
    pub folder: FolderResult<AnalysedPosition>,
    /// The findings of all positions.
    pub findings: Vec<Finding>,
    pub csv: Option<PathBuf>,
}

#[derive(Serialize)]
pub struct AnalysedPosition {
    pub yaws: Yaws,
    pub key_figures: KeyFigures,
    #[serde(flatten)]
    pub analysed: Analysed,
}

/// The options are those of [`analyse::run`]. All positions go into one table.
pub fn run(
    folder: PositionFolder,
    selection: &Selection,
    band_option: &[f64],
    csv: Option<&Path>,
    progress: &dyn Progress,
) -> Result<AnalysedFolder> {
    if let Some(csv) = csv {
        files::require_writable(csv)?;
    }
    let folder = folder.examine(|catalogue: Catalogue| {
        let analysed = analyse::of_catalogue(&catalogue, selection, band_option, progress)?;
        let responses = analysed.responses.iter();
        Ok(AnalysedPosition {
            yaws: responses
                .map(|response| response.label.yaw.into())
                .collect(),
            key_figures: KeyFigures::of(&analysed.responses),
            analysed,
        })
    })?;

    let mut findings = Vec::new();
    let mut responses: Vec<(Position, &[AnalysedResponse])> = Vec::new();
    for (position, result) in folder.results() {
        findings.extend(at_position(position, &result.analysed.findings));
        responses.push((position, &result.analysed.responses));
    }
    if let Some(csv) = csv {
        analyse::write_csv_of_positions(csv, &responses)?;
    }
    Ok(AnalysedFolder {
        folder,
        findings,
        csv: csv.map(Path::to_owned),
    })
}

/// The findings of one position, for a list that holds those of all positions.
pub fn at_position(position: Position, findings: &[Finding]) -> Vec<Finding> {
    let named =
        |finding: &Finding| Finding::new(finding.code, format!("{position}: {}", finding.message));
    findings.iter().map(named).collect()
}
