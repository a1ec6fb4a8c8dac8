//! `aurig compare`: how two datasets differ.

use std::path::{Path, PathBuf};

use serde::Serialize;

use super::{Context, Outcome};
use crate::dataset::compare::{Comparison, DatasetPair};
use crate::dataset::selection::Selection;
use crate::error::Result;
use crate::files;
use crate::present::{comparison_page, html, text};

#[derive(Clone, Debug, clap::Args)]
#[group(id = "compare")]
pub struct Request {
    /// The reference, such as the manikin without headphones
    #[arg(value_name = "A")]
    pub first: PathBuf,

    /// The dataset that is compared with the reference
    #[arg(value_name = "B")]
    pub second: PathBuf,

    #[command(flatten)]
    pub selection: Selection,

    /// The frequencies to compare, in Hz [default: 100,20000]
    #[arg(long, value_name = "LOW,HIGH", value_delimiter = ',')]
    pub band: Vec<f64>,

    /// The page with the plots
    #[arg(long, value_name = "FILE", default_value = "comparison.html")]
    pub out: PathBuf,

    /// Also write a table with one row for each direction, receiver and band
    #[arg(long, value_name = "FILE")]
    pub csv: Option<PathBuf>,
}

#[derive(Serialize)]
struct Compared<'a> {
    out: &'a Path,
    figures: Vec<PathBuf>,
    csv: Option<&'a Path>,
    #[serde(flatten)]
    comparison: Comparison,
}

pub fn run(request: &Request, context: &Context) -> Result<Outcome> {
    let pair = DatasetPair::open(&request.first, &request.second, &request.band)?;
    check_outputs(request, context)?;

    let comparison = pair.compare(&request.selection, context)?;
    if let Some(csv) = &request.csv {
        comparison.write_csv(csv)?;
    }
    let figures = comparison_page::write(&request.out, &comparison, &pair)?;

    let compared = Compared {
        out: &request.out,
        figures,
        csv: request.csv.as_deref(),
        comparison,
    };
    Outcome::new(&compared, |rows, compared| {
        text::dataset::compared(rows, &compared.comparison, compared.out, compared.csv);
    })
}

/// Fails now if the page or the table could not be written at the end.
fn check_outputs(request: &Request, context: &Context) -> Result<()> {
    html::require_replaceable(&request.out)?;
    context
        .file_access
        .check(&html::figure_folder(&request.out))?;
    if let Some(csv) = &request.csv {
        files::refuse_overwriting(csv, [&request.first, &request.second])?;
        files::require_different(csv, &request.out)?;
        files::require_writable(csv)?;
    }
    Ok(())
}
