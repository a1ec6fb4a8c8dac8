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
    /// The dataset, or the folder of a run for all of its positions
    pub file: PathBuf,

    /// What to write
    #[arg(long, ignore_case = true)]
    pub format: ExportFormat,

    /// The file or folder to write
    #[arg(long, value_name = "PATH")]
    pub out: PathBuf,

    /// With --format hrir: every loudspeaker at every yaw, as the directions of one set
    #[arg(long)]
    pub sphere: bool,

    /// A headphone equaliser to bake into the responses, as `aurig hpeq` writes it
    #[arg(long, value_name = "FILE", visible_alias = "eq", alias = "equalizer")]
    pub equaliser: Option<PathBuf>,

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
        is_sphere: request.sphere,
        equaliser: request.equaliser.as_deref(),
    };
    let exported = export.run(&context.file_access, context)?;
    Outcome::checked(&exported, text::export::exported, exported.is_complete)
}
