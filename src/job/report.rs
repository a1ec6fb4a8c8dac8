//! `aurig report`: an HTML page about a dataset.

pub use crate::present::dataset_page::Request;

use super::{Context, Outcome};
use crate::error::Result;
use crate::present::dataset_page;
use crate::present::text;

pub fn run(request: &Request, context: &Context) -> Result<Outcome> {
    let result = dataset_page::run(request, context)?;
    Outcome::new(&result, text::dataset::reported)
}
