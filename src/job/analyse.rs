//! `aurig analyse`: the interaural and room-acoustic figures of a dataset.

pub use crate::dataset::analyse::Request;

use super::{Context, Outcome};
use crate::dataset::analyse;
use crate::error::Result;
use crate::present::text;

pub fn run(request: &Request, context: &Context) -> Result<Outcome> {
    let result = analyse::run(request, context)?;
    Outcome::new(&result, text::dataset::analysed)
}
