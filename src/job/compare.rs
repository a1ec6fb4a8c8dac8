//! `aurig compare`: how two datasets differ.

pub use crate::dataset::compare::Request;

use super::{Context, Outcome};
use crate::dataset::compare;
use crate::error::Result;
use crate::present::text;

pub fn run(request: &Request, context: &Context) -> Result<Outcome> {
    let result = compare::run(request, context)?;
    Outcome::new(&result, text::dataset::compared)
}
