//! `aurig hpeq`: a headphone equaliser from stored responses, with a picture of before and after.

use std::path::PathBuf;

use super::{Context, Outcome};
use crate::analysis::equaliser::EqualiserMethod;
use crate::calibrate::equaliser::{self, EqualiserOptions};
use crate::error::Result;
use crate::files;
use crate::present::{equaliser_plot, text};

#[derive(Clone, Debug, clap::Args)]
#[group(id = "hpeq")]
pub struct Request {
    /// Headphone responses: SOFA files, or sound files with one seating each
    #[arg(value_name = "FILE", required = true)]
    pub files: Vec<PathBuf>,

    /// The WAV file to write, with one filter per ear
    #[arg(long, value_name = "FILE")]
    pub out: PathBuf,

    #[arg(long, value_enum, default_value_t, ignore_case = true)]
    pub method: EqualiserMethod,

    /// The band in Hz that is equalised; beyond it the gain is held [default: 50,16000]
    #[arg(
        long,
        value_name = "LOW,HIGH",
        value_delimiter = ',',
        allow_hyphen_values = true
    )]
    pub band: Vec<f64>,

    /// The most that the equaliser may raise any frequency
    #[arg(
        long,
        value_name = "DB",
        default_value_t = 12.0,
        allow_hyphen_values = true
    )]
    pub max_boost: f64,

    /// The filter's length [default: 2048, and more above 48 kHz]
    #[arg(long, value_parser = clap::value_parser!(u32).range(64..=65536))]
    pub taps: Option<u32>,

    /// The SVG picture of before and after [default: beside the WAV file]
    #[arg(long, value_name = "FILE")]
    pub plot: Option<PathBuf>,
}

pub fn run(request: &Request, context: &Context) -> Result<Outcome> {
    let out = request.out.clone();
    let plot = request.plot.clone().unwrap_or(out.with_extension("svg"));
    files::refuse_overwriting(&out, &request.files)?;
    files::refuse_overwriting(&plot, &request.files)?;
    files::require_different(&out, &plot)?;

    let options = EqualiserOptions {
        method: request.method,
        band: request.band.clone(),
        max_boost_db: request.max_boost,
        taps: request.taps,
    };
    let equalisation = equaliser::design(&request.files, &options, context)?;
    equaliser_plot::write(&plot, &equalisation)?;
    equalisation.filters.write(&out)?;
    Outcome::new(
        &equalisation.summary(out, plot),
        text::calibration::equaliser,
    )
}
