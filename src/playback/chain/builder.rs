//! The one place where a playback chain is put together.

mod fixed_head;

use super::bridge_summary::BridgeHandle;
use super::listener::HeadSource;
use super::route::{HeadphoneRoute, SpeakerRoute};
use super::{Chain, second_card};
use crate::audio::cards::{Cards, JoinedCards, SecondCardHandle};
use crate::audio::clock_bridge::BridgeTiming;
use crate::audio::{Card, LONGEST_BLOCK, clock_bridge};
use crate::error::Result;
use crate::playback::load::{Equaliser, RendererFilters};
use crate::render::{Limiter, Renderer, Trim};
use crate::units::Dbfs;

/// Each route's gain and delay for each feed. The delays are relative, and may be negative.
#[derive(Clone)]
pub struct RouteTrims {
    pub speakers: Vec<Trim>,
    pub headphones: Vec<Trim>,
}

impl RouteTrims {
    /// Takes the `lead` of the renderer and the bridge out of the headphones' delays. Then delays
    /// both routes alike, by the least amount that makes every trim causal.
    fn aligned(mut self, lead: usize) -> Self {
        for trim in &mut self.headphones {
            trim.delay -= lead as f64;
        }
        let common = Trim::common_delay(self.speakers.iter().chain(&self.headphones).copied());
        for trim in self.speakers.iter_mut().chain(&mut self.headphones) {
            *trim = *trim + common;
        }
        self
    }

    fn longest_delay(trims: &[Trim]) -> usize {
        let delays = trims.iter().map(|trim| trim.delay as usize);
        delays.max().unwrap_or(0)
    }
}

/// The settings of a chain. [`crate::playback::routes::RigRoutes`] fills them in for a rig.
pub struct ChainBuilder {
    feed_count: usize,
    rate: u32,
    trims: RouteTrims,
    right_earphone_trim: Option<Trim>,
    /// The chain has a route to the loudspeakers only if this is set.
    speaker_ceiling: Option<Dbfs>,
    headphone_ceiling: Option<Dbfs>,
    equaliser: Option<Equaliser>,
}

/// A chain, and the delays that it causes. All are in samples.
pub struct BuiltChain {
    pub chain: Chain,
    /// The length of the renderer's response to an impulse, with the lead and the equaliser. It is
    /// 0 without headphones.
    pub taps: usize,
    /// The delay that resampling and interpolation add to the renderer's responses.
    pub lead: usize,
    /// The longest delay of a trim on a route that the chain has. A clock bridge counts as a trim.
    pub longest_trim_delay: usize,
    /// The shortest delay of a loudspeaker's trim, if the chain has loudspeakers.
    speaker_wait: Option<f64>,
}

/// A chain, and what it plays on.
pub struct ChainOnCards {
    pub built: BuiltChain,
    /// The card to start with the processor that runs the chain. It also runs a second card.
    pub card: Box<dyn Card>,
    /// This is present if the headphones are on a second card.
    pub bridge: Option<BridgeHandle>,
}

impl ChainBuilder {
    /// Begins with no trims, no equaliser, no limiter and no route to the loudspeakers.
    pub fn new(feed_count: usize, rate: u32) -> Self {
        Self {
            feed_count,
            rate,
            trims: RouteTrims {
                speakers: vec![Trim::default(); feed_count],
                headphones: vec![Trim::default(); feed_count],
            },
            right_earphone_trim: None,
            speaker_ceiling: None,
            headphone_ceiling: None,
            equaliser: None,
        }
    }

    /// The trims of a route that the chain lacks still count towards the delay that both routes share.
    pub fn with_trims(mut self, trims: RouteTrims) -> Self {
        self.trims = trims;
        self
    }

    /// Trims the right earphone against the left one, after the renderer. Its delay may be negative.
    pub fn with_right_earphone_trim(mut self, trim: Option<Trim>) -> Self {
        self.right_earphone_trim = trim;
        self
    }

    /// Adds the route to the loudspeakers, with a limiter at this ceiling.
    pub fn with_speakers(mut self, ceiling: Dbfs) -> Self {
        self.speaker_ceiling = Some(ceiling);
        self
    }

    pub fn with_headphone_limiter(mut self, ceiling: Dbfs) -> Self {
        self.headphone_ceiling = Some(ceiling);
        self
    }

    pub fn with_equaliser(mut self, equaliser: Option<Equaliser>) -> Self {
        self.equaliser = equaliser;
        self
    }

    /// The chain has a route to the headphones only if it is given `filters` for the renderer.
    pub fn build(self, filters: Option<RendererFilters>) -> Result<BuiltChain> {
        self.build_routes(filters, None)
    }

    /// Returns a function that builds any number of equal chains, which share the `filters`.
    pub fn build_many(self, mut filters: RendererFilters) -> impl Fn() -> Result<BuiltChain> {
        let room = take_room(&mut filters);
        move || {
            let rendering = self.rendering(room.with_same_filters(), &filters)?;
            Ok(self.assemble(Some(rendering), None))
        }
    }

    /// Like [`ChainBuilder::build`], for one card or two. With a second card, the loudspeakers wait
    /// for the bridge, and that card's callback reads the `head`.
    pub fn build_on(
        self,
        cards: Cards,
        filters: Option<RendererFilters>,
        head: impl HeadSource + 'static,
    ) -> Result<ChainOnCards> {
        let Cards { main, headphones } = cards;
        let (feed_count, rate) = (self.feed_count, self.rate);
        let second = headphones.filter(|_| filters.is_some());
        let timing = second
            .as_ref()
            .map(|second| second.bridge_timing(main.as_ref(), rate));
        let mut built = self.build_routes(filters, timing)?;
        let bridged_route = built.chain.headphones.take_if(|_| second.is_some());
        let (Some(second), Some(timing), Some(route)) = (second, timing, bridged_route) else {
            return Ok(ChainOnCards {
                built,
                card: main,
                bridge: None,
            });
        };

        let bridge = clock_bridge::new(feed_count, timing);
        let (feed_sender, second_processor) =
            second_card::split(route, bridge.sender, bridge.receiver, head, rate);
        built.chain.second_card = Some(feed_sender);
        let handle = SecondCardHandle::default();
        Ok(ChainOnCards {
            bridge: Some(BridgeHandle {
                timing,
                meters: bridge.meters,
                second_card: handle.clone(),
                speaker_wait: built.speaker_wait,
            }),
            card: Box::new(JoinedCards {
                sender_clock: bridge.sender_clock,
                main,
                second,
                second_processor,
                rate,
                handle,
            }),
            built,
        })
    }

    /// The trims make room for the `bridge`, which the caller then puts in.
    fn build_routes(
        self,
        filters: Option<RendererFilters>,
        bridge: Option<BridgeTiming>,
    ) -> Result<BuiltChain> {
        let mut rendering = None;
        if let Some(mut filters) = filters {
            rendering = Some(self.rendering(take_room(&mut filters), &filters)?);
        }
        Ok(self.assemble(rendering, bridge))
    }

    fn assemble(&self, rendering: Option<Rendering>, bridge: Option<BridgeTiming>) -> BuiltChain {
        let taps = rendering.as_ref().map_or(0, |rendering| rendering.taps);
        let lead = rendering.as_ref().map_or(0, |rendering| rendering.lead);
        let trims = self
            .trims
            .clone()
            .aligned(lead + bridge.map_or(0, |timing| timing.lag()));
        let limiter = |ceiling| Limiter::new(ceiling, self.rate);

        // Buffers start non-zero, so that their memory is mapped before the audio thread needs it.
        let mut chain = Chain {
            feeds: vec![vec![1.0; LONGEST_BLOCK]; self.feed_count],
            headphone_shares: vec![1.0; LONGEST_BLOCK],
            speakers: None,
            headphones: None,
            second_card: None,
        };
        let mut longest_trim_delay = 0;
        let mut speaker_wait = None;
        if let Some(ceiling) = self.speaker_ceiling {
            chain.speakers = Some(SpeakerRoute::new(&trims.speakers, limiter(ceiling)));
            longest_trim_delay = RouteTrims::longest_delay(&trims.speakers);
            let delays = trims.speakers.iter().map(|trim| trim.delay);
            speaker_wait = delays.reduce(f64::min);
        }
        if let Some(rendering) = rendering {
            let limiter = self.headphone_ceiling.map(limiter);
            chain.headphones = Some(HeadphoneRoute::new(
                &trims.headphones,
                rendering.renderer,
                &rendering.ear_trims,
                limiter,
            ));
            let bridge_delay = bridge.map_or(0, |timing| timing.delay());
            let headphone_delay = bridge_delay + RouteTrims::longest_delay(&trims.headphones);
            longest_trim_delay = longest_trim_delay.max(headphone_delay);
        }
        BuiltChain {
            chain,
            taps,
            lead,
            longest_trim_delay,
            speaker_wait,
        }
    }

    /// Completes the `renderer` of a room, which was made from the `filters`.
    fn rendering(&self, mut renderer: Renderer, filters: &RendererFilters) -> Result<Rendering> {
        let mut taps = filters.taps;
        let mut lead = filters.lead;
        if filters.interpolate {
            // The interpolator's crossover has linear phase, so it is twice as long as its delay.
            let position_grid = filters.position_grid.clone();
            let delay = renderer.interpolate(position_grid, self.rate, LONGEST_BLOCK)?;
            lead += delay;
            taps += 2 * delay;
        }
        if let Some(Equaliser(ears)) = &self.equaliser {
            renderer.equalise(ears, LONGEST_BLOCK)?;
            taps += ears[0].len() - 1;
        }
        let ear_trims = self.ear_trims();
        if let Some(left) = ear_trims.first() {
            lead += left.delay as usize;
            taps += RouteTrims::longest_delay(&ear_trims);
        }
        Ok(Rendering {
            renderer,
            ear_trims,
            taps,
            lead,
        })
    }

    /// A causal trim for each earphone, or none if the earphones share a converter.
    fn ear_trims(&self) -> Vec<Trim> {
        let Some(right) = self.right_earphone_trim else {
            return Vec::new();
        };
        let left = Trim::common_delay([right]);
        vec![left, left + right]
    }
}

/// Moves the positions out of the `filters`, into a renderer.
fn take_room(filters: &mut RendererFilters) -> Renderer {
    let positions = std::mem::take(&mut filters.positions);
    Renderer::new(&filters.plan, positions, filters.first_yaw)
}

/// A renderer, with the figures that [`BuiltChain`] describes.
struct Rendering {
    renderer: Renderer,
    ear_trims: Vec<Trim>,
    taps: usize,
    lead: usize,
}
