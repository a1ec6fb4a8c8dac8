//! Live playback, on the headphones or the loudspeakers, with the switch between them.

use std::time::Duration;

use serde::Serialize;

use super::Switch;
use super::chain::{BuiltChain, FADE_SECONDS};
use super::controller::Controller;
use super::load::{RendererFilters, RendererOptions, YawCoverage};
use super::player::{Player, Setup};
pub use super::request::Request;
use super::routes::RigRoutes;
use super::running::Running;
use super::source::Source;
use crate::audio::live::{Keep, Live, Load};
use crate::audio::{ChannelMap, Host};
use crate::clock::Throttle;
use crate::dsp::{amplitude_db, samples};
use crate::error::{Error, Result};
use crate::finding::Code;
use crate::formats::sofa::BrirSet;
use crate::formats::sound::{self, Sound};
use crate::job::Context;
use crate::operator::Remote;
use crate::progress::Progress;
use crate::render::{Feeds, Precision};
use crate::rig::{Devices, Rig, Route};
use crate::stats::rounded;
use crate::tracker::session::{Tracked, TrackerSession};
use crate::tracker::{Kind, SharedPose};

/// Silence before and after the sound, while connections are made and buffers drain.
const MARGIN: Duration = Duration::from_millis(100);

#[derive(Debug, Serialize)]
pub struct Played {
    pub seconds: f64,
    pub sample_rate: u32,
    pub period: usize,
    /// What played first, and each change.
    pub switches: Vec<Switch>,
    /// The route that was called A, if it was blind.
    pub blind_a: Option<Route>,
    /// Whether `calibrate routes` had matched the levels and the times.
    pub matched: bool,
    /// The most that the level limit turned the sound down.
    pub limited_db: f64,
    /// As the driver counts them.
    pub dropouts: u64,
    pub load: Load,
    pub filter_bytes: usize,
    /// Whether the filters were held as 16-bit integers.
    pub compact: bool,
    pub tracker: Option<Tracked>,
}

pub fn run(rig: &Rig, request: &Request, context: &Context) -> Result<Played> {
    request.check(rig)?;
    let (programme, rate, route) = (
        &request.programme,
        rig.audio.sample_rate,
        request.first_route(),
    );
    let (rings, sources) = open_files(rig, request, context)?;
    let fed = sources[0].speakers.clone();
    let places: Vec<_> = fed.iter().map(|n| rings[0].speakers[*n]).collect();
    let routes = RigRoutes::load(
        rig,
        &places,
        &rings,
        programme.equaliser.as_deref(),
        context,
    )?;
    let single = lacking_route(rig, request, route, routes.missing_speaker())?;

    // The devices are found before the long wait for the filters.
    let devices = context.devices(rig);
    let patch = ChannelMap {
        inputs: request
            .record
            .iter()
            .flat_map(|_| rig.receiver.inputs.clone())
            .collect(),
        outputs: routes.outputs(),
    };
    let card = devices.live_card(rings[0].position, &patch)?;
    let remote = request.control.as_deref().map(Remote::listen).transpose()?;
    let mut following = follow(rig, request, &devices, context)?;
    let gaze = following
        .as_ref()
        .map_or_else(SharedPose::default, |own| own.tracker.inlet.gaze.clone());
    request.yaw.inspect(|yaw| gaze.set(*yaw));

    let sounds: Vec<Feeds> = sources
        .into_iter()
        .map(|own| own.into_feeds(rate, request.looped, context))
        .collect::<Result<_>>()?;
    let wanted = RendererOptions {
        period: card.period(),
        first_yaw: gaze.yaw(),
        head_is_fixed: following.is_none(),
        exact: request.exact,
        interpolate: programme.interpolate,
        rate,
    };
    let mixing_time = programme.mixing_seconds()?;
    let filters = rig
        .headphones
        .as_ref()
        .map(|_| RendererFilters::load_datasets(&rings, &fed, mixing_time, &wanted, context))
        .transpose()?;
    let filter_bytes = filters.as_ref().map_or(0, RendererFilters::bytes);
    let compact = filters
        .as_ref()
        .is_some_and(|filters| filters.precision == Precision::Compact);
    let unmatched = routes.unmatched_reason();
    let built = routes.into_chain_builder().build(filters)?;

    let frame = |seconds: f64| samples(seconds, rate) as u64;
    let mut switch_at: Vec<u64> = request.switch_at.iter().copied().map(frame).collect();
    switch_at.sort_unstable();
    let (player, handle) = Player::new(Setup {
        end: last_frame(request, &sounds, &built, rate),
        switches: (switch_at, request.switch_every.map(frame)),
        chain: built.chain,
        rate,
        sounds,
        gaze: gaze.clone(),
        place: programme.position.map(Into::into),
        cancel: context.control().clone(),
        route,
    });
    let (matched, period) = (unmatched.is_none(), wanted.period);
    let mut desk = Controller {
        unmatched,
        single,
        ..Controller::new(request, &rings, route, handle, rate)
    };
    if request.needs_both_routes() {
        desk.warn_if_unmatched(context);
    }

    let attended = context.operator.attend(&desk.offered(following.is_some()));
    let is_steered = attended || remote.is_some() || (following.is_some() && has_real_tracker(rig));
    let is_endless = request.looped && request.seconds.is_none();
    let simulated = rig.audio.host == Host::Sim;
    let clock = devices.clock();
    let keep = if request.record.is_some() {
        Keep::Inputs
    } else {
        Keep::Nothing
    };
    let mut running = Running {
        live: Live::start(card, &patch, player, rate, keep)?,
        pace: Throttle::new(clock.as_ref(), simulated && (is_steered || is_endless)),
        margin: MARGIN + Duration::from_secs_f64(3.0 * period as f64 / f64::from(rate)),
        clock: clock.as_ref(),
        simulated,
        attended,
        coverages: rings
            .iter()
            .filter(|_| rig.headphones.is_some())
            .map(YawCoverage::of)
            .collect(),
        gaze,
    };
    let result = running.perform(&mut desk, following.as_mut(), remote.as_ref(), context);

    if let Some(own) = following.as_ref().filter(|own| !own.has_poses()) {
        context.warn(Code::TrackerLost, own.no_pose().message);
    }
    let limited_db = rounded(-amplitude_db(desk.handle.deepest().into()), 2);
    let played = Played {
        seconds: rounded(desk.handle.frames() as f64 / f64::from(rate), 3),
        sample_rate: rate,
        blind_a: request.blind.then_some(desk.a),
        switches: desk.log,
        dropouts: running.live.dropouts(),
        load: running.live.load(),
        tracker: following.map(|own| own.summary()),
        period,
        matched,
        limited_db,
        filter_bytes,
        compact,
    };
    if limited_db > 0.0 {
        context.warn(
            Code::Limited,
            format!("the level limit turned the sound down by up to {limited_db} dB: lower --gain"),
        );
    }
    let channels = running.into_recording(context);
    if let Some(path) = &request.record {
        Sound { rate, channels }.write(path)?;
    }
    match (result, played.blind_a) {
        (Err(error), Some(a)) => Err(error.help(format!("A was the {a}, and B the {}", a.other()))),
        (result, _) => result.map(|()| played),
    }
}

/// Where playback ends by itself: at `--seconds`, or when the longest sound has died away on both routes.
fn last_frame(request: &Request, sounds: &[Feeds], built: &BuiltChain, rate: u32) -> u64 {
    let frame = |seconds: f64| samples(seconds, rate) as u64;
    let longest = sounds
        .iter()
        .map(|feeds| feeds.source.frames())
        .fold(0, usize::max);
    let whole = (longest + built.taps + built.longest_trim_delay) as u64 + frame(FADE_SECONDS);
    let asked = request.seconds.map_or(u64::MAX, frame);
    if request.looped {
        asked
    } else {
        asked.min(whole)
    }
}

fn has_real_tracker(rig: &Rig) -> bool {
    rig.tracker
        .iter()
        .any(|own| ![Kind::Sim, Kind::Replay].contains(&own.kind))
}

/// The datasets and the sounds. Together the sounds may be as large as one may.
fn open_files(
    rig: &Rig,
    request: &Request,
    context: &Context,
) -> Result<(Vec<BrirSet>, Vec<Source>)> {
    let (programme, rate) = (&request.programme, rig.audio.sample_rate);
    let first = Sound::read(&programme.sound)?;
    let azimuths: Vec<f64> = rig.speakers.iter().map(|own| own.azimuth).collect();
    let rings = programme.open(&request.also, first.channels.len(), &azimuths, context)?;

    let (mut first, mut sources, mut samples) = (Some(first), Vec::new(), 0);
    for path in request.sounds() {
        context.control().check()?;
        let sound = first.take().map_or_else(|| Sound::read(path), Ok)?;
        let source = Source::new((path, sound), programme, &rings[0], context)?;
        samples += source.samples(rate);
        if !sources.is_empty() {
            sound::check_size(samples).map_err(|why| {
                Error::unreadable(path, format!("with the sounds before it, {why}"))
            })?;
        }
        sources.push(source);
    }
    Ok((rings, sources))
}

/// Why the rig has only one route, if that will do. `route` is the first to play.
fn lacking_route(
    rig: &Rig,
    request: &Request,
    route: Route,
    no_speakers: Option<&Error>,
) -> Result<Option<String>> {
    let lacking = [
        no_speakers.map(|error| (Route::Speakers, error.clone())),
        rig.require_headphones()
            .err()
            .map(|error| (Route::Headphones, error)),
    ];
    let mut why = None;
    for (own, error) in lacking.into_iter().flatten() {
        if own == route || request.needs_both_routes() {
            return Err(error);
        }
        why = Some(error.message);
    }
    Ok(why)
}

/// The tracker, unless the head is held or nothing is rendered.
fn follow(
    rig: &Rig,
    request: &Request,
    devices: &Devices,
    context: &Context,
) -> Result<Option<TrackerSession>> {
    let is_asked_for = request.zero || request.record_track.is_some();
    if !is_asked_for && (request.yaw.is_some() || rig.headphones.is_none()) {
        return Ok(None);
    } else if !is_asked_for && rig.tracker.is_none() {
        context.warn(
            Code::NoTracker,
            "the rig has no tracker, so the head counts as facing yaw 0".to_owned(),
        );
        return Ok(None);
    }
    let tracker = devices.require_tracker()?;
    if request.zero {
        tracker.inlet.zero();
    }
    TrackerSession::new(tracker, request.record_track.as_deref(), devices.monitor()).map(Some)
}
