//! Live playback on the headphones or the loudspeakers, with the switch between them.
//!
//! The [`player`] runs the chain on the audio thread. On the job's thread, the [`supervisor`] waits
//! for controls and keeps up with the tracker, and the [`controller`] turns the controls into
//! commands for the player.

mod controller;
mod desktop;
mod equipment;
mod feed_options;
mod file_streams;
mod live_input;
pub(super) mod live_source;
mod material;
mod mover;
pub(super) mod player;
mod recording;
mod selector;
mod settings;
mod supervisor;

use serde::Serialize;

pub use controller::{Playing, Switch};
pub use feed_options::FeedOptions;
pub use live_input::{LiveFeed, LiveReport};
pub use mover::SourceDirection;
pub use settings::{LiveOptions, PlaySettings, SequenceOptions};

use self::controller::{Choices, Controller};
use self::equipment::Equipment;
use self::file_streams::DiskDropouts;
use self::material::Material;
use self::mover::Mover;
use self::player::{Player, PlayerSetup};
use self::supervisor::{Supervised, Supervisor};
use super::chain::{BridgeHandle, BridgeSummary, ChainOnCards};
use super::load::{RendererFilters, RendererOptions};
use super::routes::{RigRoutes, warn_if_delay_strayed};
use super::source_mapping::LayoutReport;
use crate::audio::cards::Cards;
use crate::audio::live::CpuLoad;
use crate::dsp::amplitude_db;
use crate::error::{Error, Result};
use crate::files::FileAccess;
use crate::finding::Code;
use crate::operator::Operator;
use crate::progress::Progress;
use crate::render::Precision;
use crate::rig::{Devices, Rig, Route};
use crate::stats::rounded;
use crate::tracker::session::TrackingSummary;

/// What playback needs from the job that runs it.
pub struct PlayEnvironment<'a> {
    pub rig: &'a Rig,
    pub devices: &'a Devices<'a>,
    pub file_access: &'a FileAccess,
    pub operator: &'a dyn Operator,
    pub progress: &'a dyn Progress,
    /// Is called at the start, and at each change of route, position, sound or direction.
    pub on_change: &'a dyn Fn(Playing),
}

#[derive(Debug, Serialize)]
pub struct Played {
    pub seconds: f64,
    pub sample_rate: u32,
    /// The period at the end.
    pub period: usize,
    /// What played first, and each change.
    pub switches: Vec<Switch>,
    /// Where a mono source was at the end.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub direction: Option<SourceDirection>,
    /// How often it was moved, if at all.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub moves: Option<u64>,
    /// The route that was called A, if playback was blind.
    pub blind_a: Option<Route>,
    /// Whether `calibrate routes` had matched the two routes in level and time.
    pub matched: bool,
    /// The most that a limiter turned the sound down.
    pub limited_db: f64,
    /// The dropouts that the driver counted, and those of the disk.
    pub dropouts: u64,
    #[serde(flatten)]
    pub disk: DiskDropouts,
    pub load: CpuLoad,
    /// This is present if the sound crossed to a second card for the headphones.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bridge: Option<BridgeSummary>,
    pub filter_bytes: usize,
    /// Whether the filters were held as 16-bit integers.
    pub compact: bool,
    pub tracker: Option<TrackingSummary>,
    /// Where live sound came in, and what of it was refused.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub live: Option<LiveReport>,
    /// The layout of the first sound, if it has one.
    #[serde(flatten)]
    pub layout: Option<LayoutReport>,
    /// Likewise for each sound of `--also-sound`.
    #[serde(skip_serializing_if = "has_no_layout")]
    pub also_sounds: Vec<Option<LayoutReport>>,
}

fn has_no_layout(sounds: &[Option<LayoutReport>]) -> bool {
    sounds.iter().all(Option::is_none)
}

/// Plays until the sound ends or is stopped.
pub fn run(settings: &PlaySettings, environment: &PlayEnvironment) -> Result<Played> {
    settings.check(environment.rig)?;
    let mut prepared = prepare(settings, environment)?;
    let mut controller = prepared.controller;
    if settings.needs_both_routes() {
        controller.warn_if_unmatched();
    }
    let supervisor = Supervisor::start(
        prepared.player,
        prepared.equipment,
        &mut prepared.material,
        &controller,
        settings,
        environment,
    )?;
    let supervised = supervisor.play_to_end(&mut controller);
    conclude(
        supervised,
        controller,
        &prepared.chain_facts,
        settings,
        environment,
    )
}

/// Playback that is ready to start.
struct Prepared<'a> {
    material: Material,
    equipment: Equipment,
    player: Player,
    controller: Controller<'a>,
    chain_facts: ChainFacts,
}

/// What the result tells about the chain.
struct ChainFacts {
    period: usize,
    matched: bool,
    filter_bytes: usize,
    compact: bool,
    bridge: Option<BridgeHandle>,
    /// The layout of each sound, if it has one.
    layouts: Vec<Option<LayoutReport>>,
}

/// Reads the files, opens the devices and builds the chain. The devices come before the filters,
/// so that a missing device does not cost the long wait for them.
fn prepare<'a>(settings: &PlaySettings, environment: &PlayEnvironment<'a>) -> Result<Prepared<'a>> {
    let PlayEnvironment { rig, progress, .. } = *environment;
    let rate = rig.audio.sample_rate;
    let first_route = settings.first_route();
    let mut material = Material::open(settings, environment)?;
    let equaliser = settings.source.equaliser.as_deref();
    let routes = RigRoutes::load(
        rig,
        &material.loudspeakers(),
        &material.datasets,
        equaliser,
        progress,
    )?;
    let choices = Choices {
        first_route,
        blind: settings.blind,
        datasets: material.dataset_names(),
        sounds: settings.sound_names(),
        single_route_reason: single_route_reason(rig, &routes, settings, first_route)?,
        unmatched_reason: routes.unmatched_reason(),
    };
    let mut equipment = Equipment::open(routes.outputs(), &material, settings, environment)?;

    let mut sounds = material.take_sounds(equipment.card.period(), settings, environment)?;
    let has_speaker_route = routes.missing_speaker().is_none();
    let mover = Mover::new(&material, has_speaker_route, settings, environment)?;
    mover.connect(&mut sounds.feeds, rate);
    let filters = load_filters(&material, &mover, &equipment, settings, environment)?;
    let mut chain_facts = ChainFacts {
        period: equipment.card.period(),
        matched: choices.unmatched_reason.is_none(),
        filter_bytes: filters.as_ref().map_or(0, RendererFilters::bytes),
        compact: filters
            .as_ref()
            .is_some_and(|filters| filters.precision == Precision::Compact),
        bridge: None,
        layouts: material.layouts.clone(),
    };
    let cards = Cards {
        main: equipment.card,
        headphones: equipment.second_card.take(),
    };
    if settings.needs_both_routes() {
        routes.warn_of_uncertain_times(&cards, progress);
    }
    let builder = routes.into_chain_builder();
    let ChainOnCards {
        built,
        card,
        bridge,
    } = builder.build_on(cards, filters, equipment.pose.clone())?;
    equipment.card = card;
    chain_facts.bridge = bridge;

    let chain_tail = built.taps + built.longest_trim_delay;
    let audible_frames = sounds.frames.map(|frames| frames + chain_tail);
    let (player, handle) = Player::new(PlayerSetup {
        rate,
        sounds: sounds.feeds,
        chain: built.chain,
        pose: equipment.pose.clone(),
        fixed_place: settings.source.position.map(Into::into),
        control: progress.control().clone(),
        first_route,
        switches: settings.sequence.switch_schedule(rate),
        end: settings.sequence.last_frame(audible_frames, rate),
    });
    Ok(Prepared {
        controller: Controller::new(handle, mover, choices, environment),
        material,
        equipment,
        player,
        chain_facts,
    })
}

/// Why the rig has only one route, if it lacks the other. Fails if the route that it lacks is needed.
fn single_route_reason(
    rig: &Rig,
    routes: &RigRoutes,
    settings: &PlaySettings,
    first_route: Route,
) -> Result<Option<String>> {
    let tolerate = |route: Route, error: Error| {
        if route == first_route || settings.needs_both_routes() {
            Err(error)
        } else {
            Ok(error.message)
        }
    };
    let mut reason = None;
    if let Some(error) = routes.missing_speaker() {
        reason = Some(tolerate(Route::Speakers, error.clone())?);
    }
    if let Err(error) = rig.require_headphones() {
        reason = Some(tolerate(Route::Headphones, error)?);
    }
    Ok(reason)
}

/// The renderer's filters, if the rig has headphones.
fn load_filters(
    material: &Material,
    mover: &Mover,
    equipment: &Equipment,
    settings: &PlaySettings,
    environment: &PlayEnvironment,
) -> Result<Option<RendererFilters>> {
    if environment.rig.headphones.is_none() {
        return Ok(None);
    }
    let options = RendererOptions {
        rate: environment.rig.audio.sample_rate,
        period: equipment.headphone_period(),
        first_yaw: equipment.pose.yaw(),
        head_is_fixed: equipment.tracker.is_none(),
        exact: settings.live.exact,
        interpolate: settings.source.interpolate,
    };
    let Material {
        datasets, speakers, ..
    } = material;
    let mixing_time = settings.source.checked_mixing_time()?;
    let progress = environment.progress;
    let filters = match mover.free_field_source() {
        Some(source) => source.load_filters(datasets, mixing_time, options, progress)?,
        None => {
            RendererFilters::load_datasets(datasets, speakers, mixing_time, &options, progress)?
        }
    };
    Ok(Some(filters))
}

/// Gives the warnings, even if playback ended with an error.
fn conclude(
    mut supervised: Supervised,
    controller: Controller,
    chain_facts: &ChainFacts,
    settings: &PlaySettings,
    environment: &PlayEnvironment,
) -> Result<Played> {
    let progress = environment.progress;
    let rate = environment.rig.audio.sample_rate;
    let limited_db = rounded(-amplitude_db(controller.handle.lowest_gain().into()), 2);
    if limited_db > 0.0 {
        let message =
            format!("the level limit turned the sound down by up to {limited_db} dB: lower --gain");
        progress.warn(Code::Limited, message);
    }
    let bridge = chain_facts.bridge.as_ref().map(BridgeHandle::summary);
    if let Some(bridge) = &bridge {
        bridge.warn(progress);
        if settings.needs_both_routes() {
            warn_if_delay_strayed(bridge, progress);
        }
    }
    let disk = supervised.file_streams.dropouts(rate);
    let read = supervised
        .file_streams
        .check_played(controller.handle.frames(), rate);
    let ending = supervised.recorded.and(supervised.ending).and(read);

    let blind_a = settings.blind.then_some(controller.route_a());
    ending.map_err(|error| match blind_a {
        Some(a) => error.help(format!("A was the {a}, and B the {}", a.other())),
        None => error,
    })?;
    Ok(Played {
        seconds: rounded(controller.handle.frames() as f64 / f64::from(rate), 3),
        sample_rate: rate,
        period: supervised.period.unwrap_or(chain_facts.period),
        direction: controller.mover.direction(),
        moves: Some(controller.mover.moves).filter(|moves| *moves > 0),
        switches: controller.log,
        blind_a,
        matched: chain_facts.matched,
        limited_db,
        dropouts: supervised.dropouts + disk.count,
        disk,
        load: supervised.load,
        bridge,
        filter_bytes: chain_facts.filter_bytes,
        compact: chain_facts.compact,
        tracker: supervised.tracked,
        live: supervised.live,
        layout: chain_facts.layouts[0].clone(),
        also_sounds: chain_facts.layouts[1..].to_vec(),
    })
}
