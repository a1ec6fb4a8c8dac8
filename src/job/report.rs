//! `aurig report`: an HTML page about a dataset.

use std::path::Path;

pub use crate::present::dataset_page::Request;

use super::{Context, Outcome};
use crate::error::Result;
use crate::present::dataset_page;
use crate::present::text;

pub fn run(request: &Request, context: &Context) -> Result<Outcome> {
    let result = dataset_page::run(request, context)?;
    Outcome::new(&result, text::dataset::reported)
}

/// Writes the page about a dataset beside it.
pub fn write_beside(dataset: &Path, context: &Context) -> Result<dataset_page::Reported> {
    let request = Request {
        file: dataset.to_owned(),
        out: None,
    };
    dataset_page::run(&request, context)
}
