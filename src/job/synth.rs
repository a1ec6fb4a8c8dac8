//! `aurig synth`: a dataset from a model of a head and a room.

pub use crate::dataset::synth::Request;

use super::{Context, Outcome};
use crate::dataset::synth;
use crate::error::Result;
use crate::present::text;

pub fn run(request: &Request, context: &Context) -> Result<Outcome> {
    let result = synth::run(request, context)?;
    Outcome::new(&result, text::prediction::synthesised)
}
