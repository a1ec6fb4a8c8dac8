//! `aurig analyse`: the interaural and room-acoustic figures of a dataset, or of each
//! position in a folder.

use std::path::PathBuf;

use super::{Context, Outcome};
use crate::dataset::folder::PositionFolder;
use crate::dataset::selection::Selection;
use crate::dataset::{analyse, folder_analysis};
use crate::error::Result;
use crate::present::text;

#[derive(Clone, Debug, clap::Args)]
#[group(id = "analyse")]
pub struct Request {
    /// A SOFA file, a sound file with one channel for each receiver, or a folder of positions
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

pub fn run(request: &Request, context: &Context) -> Result<Outcome> {
    if request.file.is_dir() {
        return run_on_folder(request, context);
    }
    let analysed = analyse::run(
        &request.file,
        &request.selection,
        &request.band,
        request.csv.as_deref(),
        context,
    )?;
    Outcome::new(&analysed, text::dataset::analysed)
}

fn run_on_folder(request: &Request, context: &Context) -> Result<Outcome> {
    let analysed = folder_analysis::run(
        PositionFolder::open(&request.file, &context.file_access)?,
        &request.selection,
        &request.band,
        request.csv.as_deref(),
        context,
    )?;
    let is_complete = analysed.folder.is_complete();
    Outcome::checked(&analysed, text::folder::analysed, is_complete)
}
