//! `aurig render`: what the ears hear of a sound, as a file.

use std::path::PathBuf;

use super::{Context, Outcome};
use crate::error::Result;
use crate::playback::SourceOptions;
use crate::playback::render::{self, HeadOptions, RenderSettings};
use crate::present::text;

#[derive(Clone, Debug, Default, clap::Args)]
#[group(id = "render")]
pub struct Request {
    /// The WAV file to write
    #[arg(long, value_name = "FILE")]
    pub out: PathBuf,

    #[command(flatten)]
    pub head: HeadOptions,

    /// The sample rate to write [default: that of the sound]
    #[arg(long, value_name = "HZ")]
    pub rate: Option<u32>,

    #[command(flatten)]
    pub source: SourceOptions,
}

pub fn run(request: &Request, context: &Context) -> Result<Outcome> {
    let settings = RenderSettings {
        source: &request.source,
        head: &request.head,
        rate: request.rate,
        out: &request.out,
    };
    let rendered = render::run(&settings, &context.file_access, context)?;
    Outcome::new(&rendered, text::playback::rendered)
}
