//! `aurig derive`: a dataset from another.

pub use crate::dataset::derive::Request;

use super::{Context, Outcome};
use crate::dataset::derive;
use crate::error::Result;
use crate::present::text;

pub fn run(request: &Request, context: &Context) -> Result<Outcome> {
    let result = derive::run(request, context)?;
    Outcome::new(&result, text::dataset::made)
}
