//! `aurig export`: a dataset for another renderer.

pub use crate::dataset::export::Request;

use super::{Context, Outcome};
use crate::dataset::export;
use crate::error::Result;
use crate::present::text;

pub fn run(request: &Request, context: &Context) -> Result<Outcome> {
    let result = export::run(request, context)?;
    Outcome::new(&result, text::dataset::exported)
}
