//! `aurig predict`: what the papers' models expect a listener to hear.

pub use crate::predict::Subject as Request;

use super::{Context, Outcome};
use crate::error::Result;
use crate::predict::{cues, field, localisation};
use crate::present::text;

pub fn run(request: &Request, context: &Context) -> Result<Outcome> {
    match request {
        Request::Localisation(request) => Outcome::new(
            &localisation::run(request, context)?,
            text::prediction::localised,
        ),
        Request::Cues(request) => {
            Outcome::new(&cues::run(request, context)?, text::prediction::cues)
        }
        Request::Field(request) => {
            Outcome::new(&field::run(request, context)?, text::prediction::field)
        }
    }
}
