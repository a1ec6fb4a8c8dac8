//! What `info`, `analyse` and `report` print about a folder of positions.

use std::path::Path;

use super::{Rows, dataset};
use crate::dataset::folder::FolderResult;
use crate::dataset::folder_analysis::AnalysedFolder;
use crate::formats::sofa::Info;
use crate::present::folder_page::WrittenOverview;
use crate::present::{folder_tables, html};

pub fn info(rows: &mut Rows, folder: &FolderResult<Info>) {
    rows.add("Folder", folder.folder.display());
    rows.add("Positions", folder.positions.len());
    if let Some(info) = folder.central_info() {
        rows.add("Sample rate", format!("{} Hz", info.sample_rate));
        rows.add("Receivers", info.receivers);
        rows.add("Emitters", info.emitters);
        rows.add("Samples", info.samples);
        dataset::credits_and_layout(rows, info);
    }
    rows.table(folder_tables::positions(folder));
    remarks(rows, folder);
}

pub fn analysed(rows: &mut Rows, analysed: &AnalysedFolder) {
    let folder = &analysed.folder;
    rows.table(folder_tables::positions(folder));
    rows.0 += "Medians over the yaws and the broadband loudspeakers:\n";
    let results = folder.results();
    let figures = results.map(|(position, result)| (position, &result.key_figures));
    rows.table(folder_tables::key_figures(figures));
    remarks(rows, folder);
    dataset::findings(rows, &analysed.findings);
    rows.add_some("Table", analysed.csv.as_deref().map(Path::display));
}

pub fn reported(rows: &mut Rows, reported: &WrittenOverview) {
    rows.add("Report", reported.out.display());
    rows.add("Figures", html::figure_folder(&reported.out).display());
    for (position, result) in reported.folder.results() {
        rows.add(&position.to_string(), result.report.display());
    }
    remarks(rows, &reported.folder);
    dataset::findings(rows, &reported.findings);
}

fn remarks<T>(rows: &mut Rows, folder: &FolderResult<T>) {
    for remark in folder.positions.iter().flat_map(|result| &result.remarks) {
        rows.add("Remark", &remark.message);
    }
    for warning in folder_tables::stored_warnings(folder) {
        rows.add("Warning", warning);
    }
}
