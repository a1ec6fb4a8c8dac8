//! `aurig deconvolve`: an impulse response from a recording of a sweep.

use std::path::PathBuf;

use super::{Context, Outcome};
use crate::error::Result;
use crate::measure::deconvolve::{self, DeconvolutionFiles};
use crate::present::text;

#[derive(Clone, Debug, clap::Args)]
pub struct Request {
    /// The signal that was played
    #[arg(long, value_name = "FILE")]
    pub sweep: PathBuf,

    /// What was recorded: WAV, AIFF or FLAC, with any number of channels
    pub recording: PathBuf,

    /// The WAV file to write. It is as long as the recording, and sample n is a delay of n samples
    #[arg(long, value_name = "FILE")]
    pub out: PathBuf,

    /// The band in Hz outside which the inverse is damped [default: the band of the sweep]
    #[arg(
        long,
        value_name = "LOW,HIGH",
        value_delimiter = ',',
        allow_hyphen_values = true
    )]
    pub band: Vec<f64>,
}

pub fn run(request: &Request, context: &Context) -> Result<Outcome> {
    let files = DeconvolutionFiles {
        sweep: request.sweep.clone(),
        recording: request.recording.clone(),
        out: request.out.clone(),
    };
    let result = deconvolve::run(&files, &request.band, context)?;
    Outcome::new(&result, text::measure::deconvolved)
}
