//! The two routes of the chain, from the feeds to the outputs. Both run on the audio thread.
//!
//! Each route's `process` returns the lowest gain to which the route's limiter fell in that block.
//! `shares` are the headphones' share of each frame.

use crate::audio::LONGEST_BLOCK;
use crate::render::{Limiter, Renderer, Trim, Trimmer};

/// Trims, and then the limiter.
pub struct SpeakerRoute {
    trimmers: Vec<Trimmer>,
    limiter: Limiter,
    /// The number of frames since the route last had a share of the feeds.
    idle_frames: usize,
    /// The number of idle frames after which the trims' delays have drained.
    drain_frames: usize,
}

impl SpeakerRoute {
    pub fn new(trims: &[Trim], limiter: Limiter) -> Self {
        let trimmers = trimmers(trims);
        Self {
            drain_frames: trimmers.iter().map(Trimmer::memory).max().unwrap_or(0),
            trimmers,
            limiter,
            idle_frames: 0,
        }
    }

    /// An idle route leaves the `outputs` untouched once its delays have drained, which saves time.
    pub fn process(&mut self, feeds: &[Vec<f32>], shares: &[f32], outputs: &mut [Vec<f32>]) -> f32 {
        if speakers_have_a_share(shares) {
            self.idle_frames = 0;
        } else {
            let had_drained = self.idle_frames >= self.drain_frames;
            self.idle_frames = self.idle_frames.saturating_add(shares.len());
            if had_drained {
                return 1.0;
            }
        }

        for (output, feed) in outputs.iter_mut().zip(feeds) {
            for ((sample, fed), share) in output.iter_mut().zip(feed).zip(shares) {
                *sample = (1.0 - share) * fed;
            }
        }
        trim(&mut self.trimmers, outputs);
        limit(&mut self.limiter, outputs)
    }
}

/// Trims, then the renderer with its equaliser, and then the limiter.
pub struct HeadphoneRoute {
    trimmers: Vec<Trimmer>,
    pub renderer: Renderer,
    /// These cancel the difference between the earphones' converters. Most rigs need none.
    ear_trimmers: Vec<Trimmer>,
    /// Rendering to a file has no limiter.
    limiter: Option<Limiter>,
}

impl HeadphoneRoute {
    pub fn new(
        trims: &[Trim],
        renderer: Renderer,
        ear_trims: &[Trim],
        limiter: Option<Limiter>,
    ) -> Self {
        Self {
            trimmers: trimmers(trims),
            renderer,
            ear_trimmers: trimmers(ear_trims),
            limiter,
        }
    }

    /// The number of frames after which the feeds have no effect on what reaches the limiter.
    pub fn memory(&self) -> usize {
        let longest = |trimmers: &[Trimmer]| trimmers.iter().map(Trimmer::memory).max();
        let before = longest(&self.trimmers).unwrap_or(0);
        let after = longest(&self.ear_trimmers).unwrap_or(0);
        before + self.renderer.memory() + after
    }

    pub fn feed_count(&self) -> usize {
        self.trimmers.len()
    }

    /// The `feeds` are the headphones' share, and are changed in place.
    pub fn process(&mut self, feeds: &mut [Vec<f32>], ears: &mut [Vec<f32>]) -> f32 {
        trim(&mut self.trimmers, feeds);
        self.renderer.process(feeds, ears);
        trim(&mut self.ear_trimmers, ears);
        match &mut self.limiter {
            Some(limiter) => limit(limiter, ears),
            None => 1.0,
        }
    }
}

/// Takes the loudspeakers' share out of the `feeds`.
pub fn keep_headphone_share(feeds: &mut [Vec<f32>], shares: &[f32]) {
    if speakers_have_a_share(shares) {
        for feed in feeds {
            for (sample, share) in feed.iter_mut().zip(shares) {
                *sample *= share;
            }
        }
    }
}

fn speakers_have_a_share(headphone_shares: &[f32]) -> bool {
    // Unlike `any`, a fold is compiled to vector instructions.
    let shares = headphone_shares.iter();
    shares.fold(false, |any, share| any | (*share < 1.0))
}

fn trimmers(trims: &[Trim]) -> Vec<Trimmer> {
    let trimmer = |trim: &Trim| Trimmer::new(*trim, LONGEST_BLOCK);
    trims.iter().map(trimmer).collect()
}

fn trim(trimmers: &mut [Trimmer], channels: &mut [Vec<f32>]) {
    for (trimmer, channel) in trimmers.iter_mut().zip(channels) {
        trimmer.process(channel);
    }
}

fn limit(limiter: &mut Limiter, outputs: &mut [Vec<f32>]) -> f32 {
    limiter.process(outputs);
    std::mem::replace(&mut limiter.deepest, 1.0)
}
