//! `aurig predict localisation`: where a source is heard from each listening position.

use std::path::{Path, PathBuf};

use serde::Serialize;

use super::check_page;
use crate::error::Result;
use crate::finding::Finding;
use crate::job::{Context, Outcome};
use crate::playback::panning::Panning;
use crate::predict::localisation::{LocalisationPrediction, LocalisationSetup};
use crate::present::{localisation_page, text};

#[derive(Clone, Debug, clap::Args)]
#[group(id = "localise")]
pub struct Request {
    /// The datasets, or a folder with one for each position
    #[arg(value_name = "SOFA", required = true)]
    pub dataset: Vec<PathBuf>,

    #[command(flatten)]
    pub panning: Panning,

    /// The dataset whose head the model knows [default: the one nearest the centre]
    #[arg(long, value_name = "SOFA")]
    pub templates: Option<PathBuf>,

    /// The seed of the stimuli's random noise
    #[arg(long, default_value_t = 1)]
    pub seed: u16,

    /// Write a page with the map of the listening area
    #[arg(long, value_name = "FILE.html")]
    pub out: Option<PathBuf>,
}

#[derive(Serialize)]
struct PredictedLocalisation<'a> {
    #[serde(flatten)]
    prediction: &'a LocalisationPrediction,
    page: Option<&'a Path>,
    findings: &'a [Finding],
}

pub fn run(request: &Request, context: &Context) -> Result<Outcome> {
    request.panning.require_azimuth()?;
    let page = request.out.as_deref();
    if let Some(page) = page {
        check_page(page, request.dataset.iter().chain(&request.templates))?;
    }

    let setup = LocalisationSetup {
        datasets: &request.dataset,
        panning: &request.panning,
        templates: request.templates.as_deref(),
        seed: request.seed,
    };
    let prediction = setup.predict(&context.file_access, context)?;
    if let Some(page) = page {
        localisation_page::write(page, &prediction)?;
    }

    let predicted = PredictedLocalisation {
        prediction: &prediction,
        page,
        findings: &prediction.findings,
    };
    Outcome::new(&predicted, |rows, _| {
        text::prediction::localisation(rows, &prediction, page);
    })
}
