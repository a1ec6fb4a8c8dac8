//! `aurig predict field`: the sound field of a panned source across the listening area.

use std::path::{Path, PathBuf};

use serde::Serialize;

use super::check_page;
use crate::error::Result;
use crate::geometry::Position;
use crate::job::{Context, Outcome};
use crate::playback::panning::Panning;
use crate::predict::field::{FieldPrediction, FieldSetup};
use crate::present::{field_page, text};

#[derive(Clone, Debug, clap::Args)]
#[group(id = "field")]
pub struct Request {
    /// A dataset whose loudspeakers are used [default: those of --speakers]
    #[arg(value_name = "SOFA")]
    pub dataset: Option<PathBuf>,

    #[command(flatten)]
    pub panning: Panning,

    /// The loudspeakers' distance from the centre, without a dataset [default: 2.1]
    #[arg(
        long,
        value_name = "METRES",
        conflicts_with = "dataset",
        allow_hyphen_values = true
    )]
    pub distance: Option<f64>,

    /// The frequencies of the maps
    #[arg(
        long,
        value_name = "HZ",
        value_delimiter = ',',
        default_values_t = [100.0, 300.0, 500.0, 1000.0],
        allow_hyphen_values = true
    )]
    pub frequency: Vec<f64>,

    /// Where the frequency response is taken; may be repeated [default: 0,-0.08 and 0,-0.58]
    #[arg(long, value_name = "X,Y", allow_hyphen_values = true)]
    pub position: Vec<Position>,

    /// The page with the pictures
    #[arg(long, value_name = "FILE.html", default_value = "field.html")]
    pub out: PathBuf,
}

#[derive(Serialize)]
struct PredictedField<'a> {
    #[serde(flatten)]
    prediction: FieldPrediction,
    page: &'a Path,
    figures: Vec<PathBuf>,
}

pub fn run(request: &Request, context: &Context) -> Result<Outcome> {
    let setup = FieldSetup {
        dataset: request.dataset.as_deref(),
        panning: &request.panning,
        distance: request.distance,
        frequencies: &request.frequency,
        positions: &request.position,
    };
    setup.check()?;
    let page = request.out.as_path();
    check_page(page, &request.dataset)?;

    let prediction = setup.predict(context)?;
    let figures = field_page::write(page, &prediction)?;

    let predicted = PredictedField {
        prediction,
        page,
        figures,
    };
    Outcome::new(&predicted, |rows, predicted| {
        text::prediction::field(rows, &predicted.prediction, page);
    })
}
