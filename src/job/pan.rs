//! `aurig pan`: the gains that place a source among loudspeakers.

use super::{Context, Outcome};
use crate::error::{Error, Result};
use crate::geometry::speakers::SpeakerChoice;
use crate::playback::panning::{self, Panning};
use crate::playback::source_mapping::{ChannelLayout, layout_directions};
use crate::present::text;

#[derive(Clone, Debug, Default, clap::Args)]
#[group(id = "pan")]
pub struct Request {
    #[command(flatten)]
    pub panning: Panning,

    /// Pan on the nominal loudspeakers of this surround layout, without its LFE channel
    #[arg(long, value_enum, ignore_case = true, conflicts_with = "speakers")]
    pub layout: Option<ChannelLayout>,
}

pub fn run(request: &Request, context: &Context) -> Result<Outcome> {
    let mut options = request.panning.clone();
    if let Some(layout) = request.layout {
        options.speakers = nominal_speakers(layout)?;
    }
    let panned = panning::run(&options, context)?;
    Outcome::new(&panned, text::playback::panned)
}

fn nominal_speakers(layout: ChannelLayout) -> Result<Vec<SpeakerChoice>> {
    if layout.is_b_format() {
        let message = format!("--layout {layout} has no loudspeakers to pan on");
        return Err(Error::input(message).help("give a layout such as 7.1.4, or --speakers"));
    }
    let directions = layout_directions(layout).into_iter();
    Ok(directions.map(SpeakerChoice::Direction).collect())
}
