//! `aurig predict cues`: the interaural cues of a panned source, compared with a real source's.

use std::path::{Path, PathBuf};

use clap::builder::Resettable;
use serde::Serialize;

use super::check_page;
use crate::error::Result;
use crate::job::{Context, Outcome};
use crate::playback::panning::Panning;
use crate::predict::cues::{self, AzimuthStep, CueComparison};
use crate::present::{cues_page, text};

// Unlike the other commands that pan, this one needs no `--azimuth`.
#[derive(Clone, Debug, clap::Args)]
#[group(id = "cues")]
#[command(mut_arg("method", |option| option.requires(Resettable::Reset)))]
#[command(mut_arg("order", |option| option.requires(Resettable::Reset)))]
#[command(mut_arg("azimuth", |option| option.help("Only this direction [default: all]")))]
pub struct Request {
    /// A set of free-field responses, or a room dataset, which is made anechoic
    #[arg(value_name = "SOFA")]
    pub dataset: PathBuf,

    #[command(flatten)]
    pub panning: Panning,

    /// The least distance between two directions
    #[arg(
        long,
        value_name = "DEGREES",
        default_value_t = 5.0,
        allow_hyphen_values = true
    )]
    pub step: f64,

    /// Write a page with the plots
    #[arg(long, value_name = "FILE.html")]
    pub out: Option<PathBuf>,
}

#[derive(Serialize)]
struct PredictedCues<'a> {
    #[serde(flatten)]
    comparison: &'a CueComparison,
    page: Option<&'a Path>,
}

pub fn run(request: &Request, context: &Context) -> Result<Outcome> {
    let step = AzimuthStep::new(request.step)?;
    let page = request.out.as_deref();
    if let Some(page) = page {
        check_page(page, [&request.dataset])?;
    }

    let comparison = &cues::compare(&request.dataset, &request.panning, step, context)?;
    if let Some(page) = page {
        cues_page::write(page, comparison)?;
    }
    Outcome::new(&PredictedCues { comparison, page }, |rows, _| {
        text::prediction::cues(rows, comparison, page);
    })
}
