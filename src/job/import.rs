//! `aurig import`: a dataset from sound files.

pub use crate::dataset::import::Request;

use super::{Context, Outcome};
use crate::dataset::import;
use crate::error::Result;
use crate::present::text;

pub fn run(request: &Request, context: &Context) -> Result<Outcome> {
    let result = import::run(request, context)?;
    Outcome::new(&result, text::dataset::made)
}
