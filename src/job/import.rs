//! `aurig import`: a dataset from sound files.

use std::path::PathBuf;

use super::{Context, Outcome};
use crate::dataset::import::{self, Credits, FormatOptions, PlacementOptions};
use crate::error::Result;
use crate::present::text;

#[derive(Clone, Debug, clap::Args)]
#[group(id = "import")]
pub struct Request {
    /// An SSR scene (.asd), sound files, or folders of them
    #[arg(required = true, value_name = "PATH")]
    pub files: Vec<PathBuf>,

    /// The SOFA file to write
    #[arg(long, value_name = "FILE")]
    pub out: PathBuf,

    #[command(flatten)]
    pub source: FormatOptions,

    #[command(flatten)]
    pub placement: PlacementOptions,

    #[command(flatten)]
    pub credits: Credits,
}

pub fn run(request: &Request, context: &Context) -> Result<Outcome> {
    let written = import::run(
        &request.files,
        &request.out,
        &request.source,
        &request.placement,
        &request.credits,
        &context.file_access,
        context,
    )?;
    Outcome::new(&written, text::dataset::written)
}
