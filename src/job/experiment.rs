//! `aurig experiment`: runs a listening test, or evaluates it.

pub use crate::experiment::Action as Request;

use super::{Context, Outcome};
use crate::error::Result;
use crate::experiment;
use crate::present::text;

pub fn run(request: &Request, context: &Context) -> Result<Outcome> {
    match request {
        Request::Run(request) => {
            Outcome::new(&experiment::run(request, context)?, text::experiment::sat)
        }
        Request::Report { folder } => Outcome::new(
            &experiment::report::run(folder)?,
            text::experiment::evaluated,
        ),
    }
}
