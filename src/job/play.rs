//! `aurig play`: a sound on the headphones or the loudspeakers.

use std::path::PathBuf;

use super::{Context, Event, Outcome};
use crate::error::Result;
use crate::playback::SourceOptions;
use crate::playback::play::{
    self, FeedOptions, LiveOptions, PlayEnvironment, PlaySettings, Played, SequenceOptions,
};
use crate::present::text;
use crate::rig::Rig;

#[derive(Clone, Debug, Default, clap::Args)]
#[group(id = "play")]
#[command(mut_arg("sound", |sound| sound.required(false).required_unless_present("live")))]
pub struct Request {
    /// The rig file
    pub rig: PathBuf,

    #[command(flatten)]
    pub feed: FeedOptions,

    #[command(flatten)]
    pub sequence: SequenceOptions,

    /// Call the routes A and B at random, and tell which was which only at the end
    #[arg(long, conflicts_with = "route")]
    pub blind: bool,

    /// Make the random A/B assignment reproducible
    #[arg(long, requires = "blind")]
    pub seed: Option<u64>,

    /// Take controls over OSC on this port, or at this IP:PORT
    #[arg(long, value_name = "PORT")]
    pub control: Option<String>,

    #[command(flatten)]
    pub live: LiveOptions,

    #[command(flatten)]
    pub source: SourceOptions,
}

pub fn run(request: &Request, context: &Context) -> Result<Outcome> {
    let played = play_on(&Rig::load(&request.rig)?, request, context)?;
    Outcome::new(&played, text::playback::played)
}

pub fn play_on(rig: &Rig, request: &Request, context: &Context) -> Result<Played> {
    let settings = PlaySettings {
        source: &request.source,
        feed: &request.feed,
        sequence: &request.sequence,
        live: &request.live,
        blind: request.blind,
        seed: request.seed,
        osc_address: request.control.as_deref(),
    };
    let environment = PlayEnvironment {
        rig,
        devices: &context.devices(rig),
        file_access: &context.file_access,
        operator: context.operator.as_ref(),
        progress: context,
        on_change: &|playing| context.tell(Event::Playing(playing)),
    };
    play::run(&settings, &environment)
}
