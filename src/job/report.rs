//! `aurig report`: an HTML page about a dataset, or an overview of a folder of positions.

use std::path::{Path, PathBuf};

use super::{Context, Outcome};
use crate::dataset::analyse;
use crate::dataset::folder::PositionFolder;
use crate::dataset::overview::Overview;
use crate::error::Result;
use crate::present::dataset_page::{self, WrittenReport};
use crate::present::folder_page::{FolderPages, ReportedPosition};
use crate::present::{html, text};

#[derive(Clone, Debug, clap::Args)]
#[group(id = "report")]
pub struct Request {
    /// The dataset, or a folder of positions
    pub file: PathBuf,

    /// The page to write [default: the dataset's name, with .html, or index.html in the folder]
    #[arg(long, value_name = "FILE")]
    pub out: Option<PathBuf>,
}

pub fn run(request: &Request, context: &Context) -> Result<Outcome> {
    if request.file.is_dir() {
        return run_on_folder(request, context);
    }
    let reported = match &request.out {
        Some(out) => write(&request.file, out, context)?,
        None => write_beside(&request.file, context)?,
    };
    Outcome::new(&reported, text::dataset::reported)
}

fn run_on_folder(request: &Request, context: &Context) -> Result<Outcome> {
    let folder = PositionFolder::open(&request.file, &context.file_access)?;
    let pages = FolderPages::new(&request.file, request.out.as_deref());
    pages.prepare(folder.datasets(), &context.file_access)?;

    let positions = folder.examine(|catalogue| {
        let page = pages.page_of(catalogue.reader.path());
        ReportedPosition::write(&page, &Overview::of(catalogue, context)?)
    })?;
    let is_complete = positions.is_complete();
    let reported = pages.write_overview(positions)?;
    Outcome::checked(&reported, text::folder::reported, is_complete)
}

/// Writes the page about a dataset beside that dataset, with the same name.
pub fn write_beside(dataset: &Path, context: &Context) -> Result<WrittenReport> {
    write(dataset, &dataset.with_extension("html"), context)
}

fn write(dataset: &Path, out: &Path, context: &Context) -> Result<WrittenReport> {
    let catalogue = analyse::open(dataset)?;
    html::require_replaceable(out)?;
    context.file_access.check(&html::figure_folder(out))?;

    let overview = Overview::of(catalogue, context)?;
    dataset_page::write(out, &overview)
}
