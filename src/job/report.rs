//! `aurig report`: an HTML page about a dataset.

use std::path::{Path, PathBuf};

use super::{Context, Outcome};
use crate::dataset::analyse;
use crate::dataset::overview::Overview;
use crate::error::Result;
use crate::present::dataset_page::{self, WrittenReport};
use crate::present::{html, text};

#[derive(Clone, Debug, clap::Args)]
#[group(id = "report")]
pub struct Request {
    /// The dataset
    pub file: PathBuf,

    /// The page to write [default: the dataset's name, with .html]
    #[arg(long, value_name = "FILE")]
    pub out: Option<PathBuf>,
}

pub fn run(request: &Request, context: &Context) -> Result<Outcome> {
    let reported = match &request.out {
        Some(out) => write(&request.file, out, context)?,
        None => write_beside(&request.file, context)?,
    };
    Outcome::new(&reported, text::dataset::reported)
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
