//! The running card of one block, with the responses of its conditions.

use super::design::listed;
use super::prepared::PreparedExperiment;
use super::presenter::{Cue, Handle, Presenter};
use super::trial::Interval;
use crate::audio::ChannelMap;
use crate::audio::live::{Keep, Live};
use crate::error::Result;
use crate::geometry::{Point, speakers};
use crate::job::Context;
use crate::playback::load::{self, Equaliser, RendererOptions, ResponseLoader};
use crate::playback::output_stage::OutputStage;
use crate::playback::routes::{self, Matching};
use crate::progress::Progress;
use crate::render::Feeds;
use crate::rig::{Devices, Rig, Route};
use crate::tracker::SharedPose;

/// In seconds. Nothing is left of an anechoic response by then.
const ANECHOIC_MIXING: f64 = 0.015;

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
        context: &Context,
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
        let real = routes::counterparts(rig, places.iter().copied()).ok();
        let equaliser = rig
            .equaliser(None)
            .map(|own| Equaliser::read(&own, rate))
            .transpose()?;
        let matching = Matching::load(rig, &cast.rings, equaliser.as_ref(), context)?;
        let patch = ChannelMap {
            inputs: Vec::new(),
            outputs: routes::outputs(rig, real.as_deref().filter(|_| has_real)),
        };
        let card = devices.live_card(first.position, &patch)?;

        let stored =
            |(ring, _): &(usize, bool)| speakers::find(&places, &cast.rings[*ring].speakers);
        let stored: Vec<Vec<usize>> = seats.iter().map(stored).collect::<Result<_>>()?;
        let mut supplies = Vec::new();
        for (&(ring, anechoic), stored) in seats.iter().zip(&stored) {
            let mixing = if anechoic {
                Some(ANECHOIC_MIXING)
            } else {
                design.file.mixing_time.map(|own| own / 1e3)
            };
            supplies.push((
                ResponseLoader::new(&cast.rings[ring], stored, rate)?.anechoic_if(anechoic),
                mixing,
            ));
        }
        let wanted = RendererOptions {
            speakers: stored.first().map_or(&[], Vec::as_slice),
            period: card.period(),
            equaliser: equaliser.as_ref(),
            rate,
            interpolate: design.file.interpolate || !area.is_empty(),
            ..RendererOptions::default()
        };
        let rings: Vec<_> = seats.iter().map(|own| &cast.rings[own.0]).collect();
        let lattice = if area.is_empty() {
            None
        } else {
            load::lattice(&rings)?
        };
        let loaded = (!seats.is_empty())
            .then(|| load::from_supplies(supplies, lattice, &wanted, context))
            .transpose()?;

        let lead = loaded.as_ref().map_or(0, |own| own.lead);
        let wiring = routes::wiring(rig, (places.len(), real.as_deref()), matching, lead);
        let outlets = OutputStage::new(
            wiring.speakers.filter(|_| has_real),
            wiring.headphones.zip(loaded.map(|own| own.renderer)),
            rate,
        );
        let (presenter, handle) = Presenter::new(
            outlets,
            places.len(),
            rate,
            gaze.unwrap_or_default(),
            context.control().clone(),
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
            feeds: Feeds::new(channels, gains.collect(), looped, cast.rate),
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
