//! The running sound card of one block, with the responses of the block's conditions.

use super::file::listed;
use super::prepared::PreparedExperiment;
use super::presenter::{Cue, Presenter, PresenterHandle};
use super::trial::Interval;
use crate::audio::ChannelMap;
use crate::audio::cards::Cards;
use crate::audio::live::{LiveStream, RecordMode};
use crate::error::Result;
use crate::geometry::speakers::{self, Loudspeaker};
use crate::playback::chain::{BridgeHandle, ChainOnCards};
use crate::playback::load::{
    self, PositionLoader, RendererFilters, RendererOptions, ResponseLoader,
};
use crate::playback::routes::{RigRoutes, warn_if_delay_strayed};
use crate::progress::Progress;
use crate::render::{Feeds, StoredSound};
use crate::rig::{Devices, Rig, Route};
use crate::tracker::SharedPose;
use crate::units::Seconds;

/// Nothing is left of an anechoic response after this time.
const ANECHOIC_MIXING_TIME: Seconds = Seconds(0.015);

pub struct BlockPlayback<'a> {
    experiment: &'a PreparedExperiment,
    pub stream: LiveStream,
    /// This is present if the block plays on a second card.
    bridge: Option<BridgeHandle>,
    pub presenter: PresenterHandle,
    /// The loudspeaker of each feed.
    loudspeakers: Vec<Loudspeaker>,
    /// What each of the renderer's positions holds.
    positions: Vec<RenderedPosition>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct RenderedPosition {
    /// An index into the experiment's datasets.
    dataset: usize,
    anechoic: bool,
}

impl<'a> BlockPlayback<'a> {
    /// Starts the card for these `conditions`. Without a `pose` the head counts as facing the front.
    pub fn open(
        experiment: &'a PreparedExperiment,
        conditions: &[usize],
        rig: &Rig,
        devices: &Devices,
        pose: Option<SharedPose>,
        progress: &dyn Progress,
    ) -> Result<Self> {
        let design = &experiment.design;
        let loudspeakers = experiment.loudspeakers(conditions);
        let positions = rendered_positions(experiment, conditions);

        let mut routes = RigRoutes::load(rig, &loudspeakers, &experiment.datasets, None, progress)?;
        if conditions
            .iter()
            .all(|index| design.conditions[*index].route == Route::Headphones)
        {
            routes.leave_out_speakers();
        }
        let channels = ChannelMap {
            inputs: Vec::new(),
            outputs: routes.outputs(),
        };
        let position = design.conditions[conditions[0]].position;
        let cards = if positions.is_empty() {
            Cards {
                main: devices.live_card(position, &channels)?,
                headphones: None,
            }
        } else {
            devices.live_cards(position, &channels)?
        };
        if design.uses(Route::Speakers) {
            routes.warn_of_uncertain_times(&cards, progress);
        }

        let is_walk = !experiment.audio[conditions[0]].walk_datasets.is_empty();
        let options = RendererOptions {
            rate: experiment.rate,
            period: cards.headphone_period(),
            interpolate: design.file.interpolate || is_walk,
            ..RendererOptions::default()
        };
        let filters = load_filters(
            experiment,
            &positions,
            &loudspeakers,
            is_walk,
            &options,
            progress,
        )?;
        let pose = pose.unwrap_or_default();
        let builder = routes.into_chain_builder();
        let ChainOnCards {
            built,
            card,
            bridge,
        } = builder.build_on(cards, filters, pose.clone())?;

        let control = progress.control().clone();
        let (processor, presenter) = Presenter::new(built.chain, experiment.rate, pose, control);
        let stream = LiveStream::start(
            card,
            &channels,
            processor,
            experiment.rate,
            RecordMode::Nothing,
        )?;
        Ok(Self {
            experiment,
            stream,
            bridge,
            presenter,
            loudspeakers,
            positions,
        })
    }

    /// How often samples have been lost so far, on a card or between two cards.
    pub fn dropouts(&self) -> u64 {
        let bridge = self.bridge.as_ref();
        self.stream.dropouts() + bridge.map_or(0, |bridge| bridge.summary().dropouts)
    }

    /// Warns if a second card has not kept its time against the loudspeakers since the block began.
    pub fn warn_of_changed_delay(&self, progress: &dyn Progress) {
        if let Some(bridge) = &self.bridge
            && self.experiment.design.uses(Route::Speakers)
        {
            let summary = bridge.summary();
            summary.warn_of_added_delay(progress);
            warn_if_delay_strayed(&summary, progress);
        }
    }

    /// Makes the sound of an interval. `number` is its index in the trial.
    pub fn cue(&self, interval: &Interval, looped: bool, number: usize) -> Result<Cue> {
        let experiment = self.experiment;
        let condition = &experiment.design.conditions[interval.condition];
        let audio = &experiment.audio[interval.condition];
        let stimulus = &experiment.stimuli[audio.stimulus];

        // An echo or a filter makes the sound longer. The gap gets shorter by as much, or the listener
        // could tell the intervals apart by their timing.
        let mut channels = experiment.signal(interval);
        let frames = channels[0]
            .len()
            .max(stimulus.frames() + stimulus.gap_frames());
        for channel in &mut channels {
            channel.resize(frames, 0.0);
        }

        let feeds = speakers::find(&audio.loudspeakers, &self.loudspeakers)?;
        let gains = audio
            .mix
            .gains
            .iter()
            .map(|gains| gains.spread(&feeds, self.loudspeakers.len()));
        let holds_condition = |position: &RenderedPosition| {
            Some(position.dataset) == audio.dataset && position.anechoic == condition.anechoic
        };
        Ok(Cue {
            feeds: Feeds::new(
                StoredSound::new(channels, looped),
                gains.collect(),
                experiment.rate,
            ),
            sounding_frames: stimulus.frames(),
            looped,
            route: condition.route,
            position: self.positions.iter().position(holds_condition).unwrap_or(0),
            yaw_offset: condition.yaw_offset,
            tracked: experiment.design.is_tracked(condition),
            walk: listed(&experiment.design.row_of(condition).walk),
            number,
        })
    }
}

/// What the renderer must hold for these conditions, each once. If one is a walk, all are.
fn rendered_positions(
    experiment: &PreparedExperiment,
    conditions: &[usize],
) -> Vec<RenderedPosition> {
    let mut positions = Vec::new();
    for &index in conditions {
        let anechoic = experiment.design.conditions[index].anechoic;
        let of_walk = experiment.audio[index].walk_datasets.iter().copied();
        for dataset in of_walk.chain(experiment.rendered_dataset(index)) {
            positions.push(RenderedPosition { dataset, anechoic });
        }
    }
    positions.sort_unstable();
    positions.dedup();
    positions
}

/// `None` for a block that renders nothing.
fn load_filters(
    experiment: &PreparedExperiment,
    positions: &[RenderedPosition],
    loudspeakers: &[Loudspeaker],
    is_walk: bool,
    options: &RendererOptions,
    progress: &dyn Progress,
) -> Result<Option<RendererFilters>> {
    if positions.is_empty() {
        return Ok(None);
    }
    let dataset = |position: &RenderedPosition| &experiment.datasets[position.dataset];
    let mut speakers_in_datasets = Vec::new();
    for position in positions {
        speakers_in_datasets.push(speakers::find(
            loudspeakers,
            &dataset(position).loudspeakers(),
        )?);
    }

    let mut loaders = Vec::new();
    for (position, speakers) in positions.iter().zip(&speakers_in_datasets) {
        let responses = ResponseLoader::new(dataset(position), speakers, experiment.rate)?;
        let mixing_time = if position.anechoic {
            Some(ANECHOIC_MIXING_TIME)
        } else {
            experiment.design.file.mixing_time.map(Seconds::from)
        };
        loaders.push(PositionLoader {
            responses: responses.anechoic_if(position.anechoic),
            mixing_time,
        });
    }
    let grid = if is_walk {
        load::position_grid(positions.iter().map(dataset))?
    } else {
        None
    };
    RendererFilters::load(loaders, grid, options, progress).map(Some)
}
