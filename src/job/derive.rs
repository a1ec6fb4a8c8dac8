//! `aurig derive`: a dataset from another.

use std::path::PathBuf;

use super::{Context, Outcome};
use crate::dataset::derive::{self, EqualisationOptions};
use crate::dataset::response_transform::TransformOptions;
use crate::dataset::selection::Selection;
use crate::error::Result;
use crate::present::text;

#[derive(Clone, Debug, clap::Args)]
#[group(id = "derive")]
pub struct Request {
    /// The dataset
    pub file: PathBuf,

    /// The SOFA file to write
    #[arg(long, value_name = "FILE")]
    pub out: PathBuf,

    #[command(flatten)]
    pub selection: Selection,

    #[command(flatten)]
    pub transform: TransformOptions,

    #[command(flatten)]
    pub equalisation: EqualisationOptions,
}

pub fn run(request: &Request, context: &Context) -> Result<Outcome> {
    let derived = derive::run(
        &request.file,
        &request.out,
        &request.selection,
        &request.transform,
        &request.equalisation,
        context,
    )?;
    Outcome::new(&derived, text::dataset::derived)
}
