//! `aurig predict`: what the papers' models expect a listener to hear.

pub mod cues;
pub mod field;
pub mod localisation;

use std::path::{Path, PathBuf};

use super::{Context, Outcome};
use crate::error::Result;
use crate::files;
use crate::present::html;

#[derive(Clone, Debug, clap::Subcommand)]
pub enum Request {
    /// Where a real or a panned source is heard, at each position
    #[command(alias = "localization")]
    Localisation(localisation::Request),
    /// The interaural differences of a panned source beside a real one, in all directions
    Cues(cues::Request),
    /// The sound field and the comb filtering across the listening area
    Field(field::Request),
}

pub fn run(request: &Request, context: &Context) -> Result<Outcome> {
    match request {
        Request::Localisation(request) => localisation::run(request, context),
        Request::Cues(request) => cues::run(request, context),
        Request::Field(request) => field::run(request, context),
    }
}

/// Fails now if the page could not be written at the end, or would replace one of the `inputs`.
fn check_page<'a>(page: &Path, inputs: impl IntoIterator<Item = &'a PathBuf>) -> Result<()> {
    files::refuse_overwriting(page, inputs)?;
    html::require_replaceable(page)
}
