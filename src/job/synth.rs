//! `aurig synth`: a dataset from a model of a head and a room.

use std::path::PathBuf;

use super::{Context, Outcome};
use crate::dataset::synth::{self, SceneModel};
use crate::error::Result;
use crate::geometry::Position;
use crate::present::text;

#[derive(Clone, Debug, clap::Args)]
#[group(id = "synth")]
pub struct Request {
    /// The SOFA file to write, or a folder that gets one for each position
    #[arg(long, value_name = "PATH")]
    pub out: PathBuf,

    /// Where the head stands; may be repeated [default: 0,0]
    #[arg(long, value_name = "X,Y", allow_hyphen_values = true)]
    pub position: Vec<Position>,

    /// The sample rate
    #[arg(long, value_name = "HZ", default_value_t = 48000)]
    pub rate: u32,

    #[command(flatten)]
    pub model: SceneModel,
}

pub fn run(request: &Request, context: &Context) -> Result<Outcome> {
    let synthesis = synth::Synthesis {
        out: request.out.clone(),
        positions: request.position.clone(),
        rate: request.rate,
        model: request.model.clone(),
    };
    let synthesised = synth::run(&synthesis, context)?;
    Outcome::new(&synthesised, text::dataset::synthesised)
}
