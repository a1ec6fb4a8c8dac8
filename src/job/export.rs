//! `aurig export`: a dataset for another renderer.

use std::path::PathBuf;

use super::{Context, Outcome};
use crate::dataset::export::{Export, ExportFormat};
use crate::dataset::response_transform::TransformOptions;
use crate::dataset::selection::Selection;
use crate::error::Result;
use crate::present::text;

#[derive(Clone, Debug, clap::Args)]
#[group(id = "export")]
pub struct Request {
    /// The dataset
    pub file: PathBuf,

    /// What to write
    #[arg(long, ignore_case = true)]
    pub format: ExportFormat,

    /// The file or folder to write
    #[arg(long, value_name = "PATH")]
    pub out: PathBuf,

    #[command(flatten)]
    pub selection: Selection,

    #[command(flatten)]
    pub transform: TransformOptions,
}

pub fn run(request: &Request, context: &Context) -> Result<Outcome> {
    let export = Export {
        dataset: &request.file,
        format: request.format,
        out: &request.out,
        selection: &request.selection,
        transform: &request.transform,
    };
    Outcome::new(&export.run(context)?, text::dataset::exported)
}
