//! The playback chain, which `play`, `render`, listening tests and the latency probe all run.
//!
//! ```text
//!                                    ┌─ trims ────────────────────────── limiter ─ loudspeakers
//! source ─ matrix ─ feeds ─ routing ─┤
//!                                    └─ trims ─ renderer ─ equaliser ─── limiter ─ headphones
//! ```
//!
//! If the headphones have a card of their own, the clock bridge lies between the routing and their
//! trims, and the rest of their route runs in that card's callback.
//!
//! A [`ChainBuilder`] makes a chain, on any thread. After that the chain does not allocate, free or
//! lock, so it may run on the audio thread. Its owner takes three steps for each block:
//!
//! ```text
//! feeds.fill(chain.begin_block(frames));      // source and matrix: see `render::Feeds`
//! chain.face(yaw);
//! chain.process(Routing::Only(Route::Headphones), outputs);
//! ```

#![deny(clippy::disallowed_types)]

mod bridge_summary;
mod builder;
mod listener;
mod route;
mod second_card;

pub use bridge_summary::{BridgeHandle, BridgeSummary};
pub use builder::{ChainBuilder, ChainOnCards, RouteTrims};
pub use listener::HeadSource;

use self::listener::{ListenerPlace, ListenerYaw};
use self::route::{HeadphoneRoute, SpeakerRoute, keep_headphone_share};
use self::second_card::FeedSender;
use crate::rig::Route;

/// The length of the fade at a switch of route or sound, and at a stop.
pub const FADE_SECONDS: f64 = 0.01;

/// How the feeds of one block are divided between the two routes.
#[derive(Clone, Copy)]
pub enum Routing<'a> {
    /// One route gets the feeds, and the other gets silence.
    Only(Route),
    /// The headphones' share of each frame, from 0 to 1. The loudspeakers get the rest.
    HeadphoneShares(&'a [f32]),
}

/// Takes one feed for each loudspeaker to the real loudspeakers, or to their simulation on the
/// headphones. A chain may lack either route.
pub struct Chain {
    /// The present block of each feed.
    feeds: Vec<Vec<f32>>,
    /// The headphones' share of each frame of the present block.
    headphone_shares: Vec<f32>,
    speakers: Option<SpeakerRoute>,
    /// At most one of these two is present.
    headphones: Option<HeadphoneRoute>,
    second_card: Option<FeedSender>,
}

impl Chain {
    /// Begins a block of at most [`crate::audio::LONGEST_BLOCK`] frames. Returns its feeds, which
    /// are silent until the caller fills them.
    pub fn begin_block(&mut self, frames: usize) -> &mut [Vec<f32>] {
        for feed in &mut self.feeds {
            feed.clear();
            feed.resize(frames, 0.0);
        }
        self.headphone_shares.resize(frames, 0.0);
        &mut self.feeds
    }

    /// The feeds of the block that has begun.
    pub fn feeds(&mut self) -> &mut [Vec<f32>] {
        &mut self.feeds
    }

    /// Turns the simulated head to this yaw, in degrees.
    pub fn face(&mut self, yaw: f64) {
        if let Some(route) = &mut self.headphones {
            route.renderer.set_yaw(yaw);
        }
        if let Some(second_card) = &mut self.second_card {
            second_card.listener.yaw = Some(ListenerYaw::Fixed(yaw));
        }
    }

    /// Turns the simulated head to the real one's yaw plus an `offset`. In place of `head_yaw`, a
    /// second card takes a newer yaw from its [`HeadSource`].
    pub fn follow_yaw(&mut self, head_yaw: f64, offset: f64) {
        match &mut self.second_card {
            Some(second_card) => second_card.listener.yaw = Some(ListenerYaw::Tracked(offset)),
            None => self.face(offset + head_yaw),
        }
    }

    /// Puts the simulated listener at the measured position that has this index.
    pub fn select_position(&mut self, position: usize) {
        if let Some(route) = &mut self.headphones {
            route.renderer.move_to(position);
        }
        if let Some(second_card) = &mut self.second_card {
            second_card.listener.position = Some(position);
        }
    }

    /// Puts the simulated listener at x and y in metres, if the chain interpolates between positions.
    pub fn stand_at(&mut self, place: [f64; 2]) {
        if let Some(route) = &mut self.headphones {
            route.renderer.set_place(place);
        }
        if let Some(second_card) = &mut self.second_card {
            second_card.listener.place = Some(ListenerPlace::Fixed(place));
        }
    }

    /// Puts the simulated listener where the real one is, if that is known. In place of
    /// `head_place`, a second card takes a newer place from its [`HeadSource`].
    pub fn follow_place(&mut self, head_place: Option<[f64; 2]>) {
        if let Some(second_card) = &mut self.second_card {
            second_card.listener.place = Some(ListenerPlace::Tracked);
        } else if let Some(place) = head_place {
            self.stand_at(place);
        }
    }

    /// Says that the caller's outputs are silent for good from this frame of the present block on.
    /// A second card then fades out its own outputs by the same time.
    pub fn end_in(&mut self, frames: usize) {
        if let Some(second_card) = &self.second_card {
            second_card.sender.end_in(frames);
        }
    }

    /// Follows the head through one period, without sound. A chain that has only headphones and no
    /// limiter gives exact samples again once it has processed [`Chain::memory`] frames.
    pub fn skip(&mut self, period: usize) {
        if let Some(route) = &mut self.headphones {
            route.renderer.skip(period);
        }
    }

    /// The number of frames for which the headphones' route remembers its feeds.
    pub fn memory(&self) -> usize {
        self.headphones.as_ref().map_or(0, HeadphoneRoute::memory)
    }

    /// Ends the block by sending its feeds along the routes.
    ///
    /// `outputs` holds one channel for each feed if the chain has loudspeakers, and then the left
    /// and right earphones if it has headphones on the same card. The loudspeakers' channels must
    /// arrive silent.
    ///
    /// Returns the lowest gain to which a limiter fell in this block, or 1 if none had to act.
    pub fn process(&mut self, routing: Routing, outputs: &mut [Vec<f32>]) -> f32 {
        let shares = &mut self.headphone_shares;
        match routing {
            Routing::Only(Route::Speakers) => shares.fill(0.0),
            Routing::Only(Route::Headphones) => shares.fill(1.0),
            Routing::HeadphoneShares(given) => shares.copy_from_slice(given),
        }
        let speaker_count = self.speakers.as_ref().map_or(0, |_| self.feeds.len());
        let (speaker_outputs, ears) = outputs.split_at_mut(speaker_count);

        let mut lowest_gain = 1f32;
        if let Some(route) = &mut self.speakers {
            lowest_gain = route.process(&self.feeds, shares, speaker_outputs);
        }
        keep_headphone_share(&mut self.feeds, shares);
        if let Some(route) = &mut self.headphones {
            lowest_gain = lowest_gain.min(route.process(&mut self.feeds, ears));
        }
        if let Some(second_card) = &mut self.second_card {
            lowest_gain = lowest_gain.min(second_card.process(&self.feeds));
        }
        lowest_gain
    }
}
