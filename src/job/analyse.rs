//! `aurig analyse`: the interaural and room-acoustic figures of a dataset.

use std::path::PathBuf;

use super::{Context, Outcome};
use crate::dataset::analyse;
use crate::dataset::selection::Selection;
use crate::error::Result;
use crate::present::text;

#[derive(Clone, Debug, clap::Args)]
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

pub fn run(request: &Request, context: &Context) -> Result<Outcome> {
    let analysed = analyse::run(
        &request.file,
        &request.selection,
        &request.band,
        request.csv.as_deref(),
        context,
    )?;
    Outcome::new(&analysed, text::dataset::analysed)
}
