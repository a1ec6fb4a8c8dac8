//! The playback chain, which `play`, `render`, listening tests and the latency probe all run.
//!
//! ```text
//!                                    ┌─ trims ────────────────────────── limiter ─ loudspeakers
//! source ─ matrix ─ feeds ─ routing ─┤
//!                                    └─ trims ─ renderer ─ equaliser ─── limiter ─ headphones
//! ```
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

mod builder;
mod route;

pub use builder::{BuiltChain, ChainBuilder, RouteTrims};

use self::route::{HeadphoneRoute, SpeakerRoute};
use crate::render::Renderer;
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
    headphones: Option<HeadphoneRoute>,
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
        if let Some(renderer) = self.renderer() {
            renderer.set_yaw(yaw);
        }
    }

    /// Puts the simulated listener at the measured position that has this index.
    pub fn select_position(&mut self, position: usize) {
        if let Some(renderer) = self.renderer() {
            renderer.move_to(position);
        }
    }

    /// Puts the simulated listener at x and y in metres, if the chain interpolates between positions.
    pub fn stand_at(&mut self, place: [f64; 2]) {
        if let Some(renderer) = self.renderer() {
            renderer.set_place(place);
        }
    }

    /// Ends the block by sending its feeds along the routes.
    ///
    /// `outputs` holds one channel for each feed if the chain has loudspeakers, and then the left
    /// and right earphones if it has headphones. The loudspeakers' channels must arrive silent.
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
        if let Some(route) = &mut self.headphones {
            lowest_gain = lowest_gain.min(route.process(&mut self.feeds, shares, ears));
        }
        lowest_gain
    }

    fn renderer(&mut self) -> Option<&mut Renderer> {
        self.headphones.as_mut().map(|route| &mut route.renderer)
    }
}
