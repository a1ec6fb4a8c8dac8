//! The running card of one block, with the responses of its conditions.

use super::design::listed;
use super::prepared::PreparedExperiment;
use super::presenter::{Cue, Handle, Presenter};
use super::trial::Interval;
use crate::audio::ChannelMap;
use crate::audio::live::{Keep, Live};
use crate::error::Result;
use crate::geometry::{Point, speakers};
use crate::playback::load::{
    self, PositionLoader, RendererFilters, RendererOptions, ResponseLoader,
};
use crate::playback::routes::RigRoutes;
use crate::progress::Progress;
use crate::render::{Feeds, StoredSound};
use crate::rig::{Devices, Rig, Route};
use crate::tracker::SharedPose;
use crate::units::{Milliseconds, Seconds};

/// Nothing is left of an anechoic response by then.
const ANECHOIC_MIXING: Seconds = Seconds(0.015);

pub struct BlockPlayback<'a> {
    cast: &'a PreparedExperiment,
    pub live: Live,
    pub handle: Handle,
    places: Vec<Point>,
    /// The renderer's: each one's dataset, and whether it is made anechoic.
    seats: Vec<(usize, bool)>,
}

impl<'a> BlockPlayback<'a> {
    /// For these `conditions`. The head stays ahead unless there is a `gaze`.
    pub fn open(
        (cast, conditions): (&'a PreparedExperiment, &[usize]),
        (rig, devices): (&Rig, &Devices),
        gaze: Option<SharedPose>,
        progress: &dyn Progress,
    ) -> Result<Self> {
        let (design, places, rate) = (&cast.design, cast.places(conditions), cast.rate);
        let seat = |own: &usize| Some((cast.rendered(*own)?, design.conditions[*own].anechoic));
        let mut seats: Vec<(usize, bool)> = conditions.iter().filter_map(seat).collect();
        let (area, first) = (
            &cast.voices[conditions[0]].area,
            &design.conditions[conditions[0]],
        );
        seats.extend(area.iter().map(|own| (*own, first.anechoic)));
        seats.sort_unstable();
        seats.dedup();

        let has_real = conditions
            .iter()
            .any(|own| design.conditions[*own].route == Route::Speakers);
        let mut routes = RigRoutes::load(rig, &places, &cast.rings, None, progress)?;
        if !has_real {
            routes.leave_out_speakers();
        }
        let patch = ChannelMap {
            inputs: Vec::new(),
            outputs: routes.outputs(),
        };
        let card = devices.live_card(first.position, &patch)?;

        let stored =
            |(ring, _): &(usize, bool)| speakers::find(&places, &cast.rings[*ring].speakers);
        let stored: Vec<Vec<usize>> = seats.iter().map(stored).collect::<Result<_>>()?;
        let mut loaders = Vec::new();
        for (&(ring, anechoic), stored) in seats.iter().zip(&stored) {
            let mixing_time = if anechoic {
                Some(ANECHOIC_MIXING)
            } else {
                design.file.mixing_time.map(|ms| Milliseconds(ms).into())
            };
            loaders.push(PositionLoader {
                responses: ResponseLoader::new(&cast.rings[ring], stored, rate)?
                    .anechoic_if(anechoic),
                mixing_time,
            });
        }
        let options = RendererOptions {
            rate,
            period: card.period(),
            interpolate: design.file.interpolate || !area.is_empty(),
            ..RendererOptions::default()
        };
        let position_grid = if area.is_empty() {
            None
        } else {
            load::position_grid(seats.iter().map(|(ring, _)| &cast.rings[*ring]))?
        };
        let filters = if loaders.is_empty() {
            None
        } else {
            Some(RendererFilters::load(
                loaders,
                position_grid,
                &options,
                progress,
            )?)
        };

        let chain = routes.into_chain_builder().build(filters)?.chain;
        let (presenter, handle) = Presenter::new(
            chain,
            rate,
            gaze.unwrap_or_default(),
            progress.control().clone(),
        );
        let live = Live::start(card, &patch, presenter, rate, Keep::Nothing)?;
        Ok(Self {
            cast,
            live,
            handle,
            places,
            seats,
        })
    }

    pub fn cue(&self, interval: &Interval, looped: bool, mark: usize) -> Result<Cue> {
        let (cast, index) = (self.cast, interval.condition);
        let (voice, condition) = (&cast.voices[index], &cast.design.conditions[index]);
        let stimulus = &cast.stimuli[voice.stimulus];
        let mut channels = cast.signal(interval);

        // An echo or a filter lengthens the sound and not the interval, or timing would tell of it.
        let sounding = stimulus.example[0].len();
        let frames = channels[0].len().max(sounding + stimulus.gap());
        channels.iter_mut().for_each(|own| own.resize(frames, 0.0));
        let feeds = speakers::find(&voice.places, &self.places)?;
        let gains = voice
            .mix
            .gains
            .iter()
            .map(|own| own.spread(&feeds, self.places.len()));
        let seat = self
            .seats
            .iter()
            .position(|own| Some(*own) == voice.ring.map(|ring| (ring, condition.anechoic)));
        Ok(Cue {
            feeds: Feeds::new(
                StoredSound::new(channels, looped),
                gains.collect(),
                cast.rate,
            ),
            route: condition.route,
            seat: seat.unwrap_or(0),
            yaw: condition.yaw_offset,
            tracked: cast.design.is_tracked(condition),
            walk: listed(&cast.design.rows[condition.row].walk),
            sounding,
            looped,
            mark,
        })
    }
}
