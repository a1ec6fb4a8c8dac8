//! `aurig verify`: proves a figure of the whole system.

pub use crate::verify::Subject as Request;

use super::{Context, Outcome};
use crate::error::Result;
use crate::present::text;
use crate::verify;

pub fn run(request: &Request, context: &Context) -> Result<Outcome> {
    let Request::Latency(request) = request;
    let verdict = verify::run(request, context)?;
    Outcome::checked(&verdict, text::playback::verdict, verdict.passed)
}
