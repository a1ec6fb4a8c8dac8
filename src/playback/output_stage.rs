//! The two routes on the audio thread: the same feeds to the loudspeakers, or through the renderer
//! to the headphones.

#![deny(clippy::disallowed_types)]

use crate::audio::LONGEST_BLOCK;
use crate::render::{Limiter, Renderer, Trim, Trimmer};
use crate::units::Dbfs;

/// Of a switch and of a stop.
pub const FADE_SECONDS: f64 = 0.01;

/// One route's trim for each feed, and its ceiling in dBFS.
pub struct Path {
    pub trims: Vec<Trim>,
    pub ceiling: Dbfs,
}

struct RouteProcessor {
    trimmers: Vec<Trimmer>,
    limiter: Limiter,
    /// The frames for which it has been given nothing.
    idle: usize,
}

impl RouteProcessor {
    fn new(path: &Path, rate: u32) -> Self {
        let trimmer = |trim: &Trim| Trimmer::new(*trim, LONGEST_BLOCK);
        Self {
            trimmers: path.trims.iter().map(trimmer).collect(),
            limiter: Limiter::new(path.ceiling, rate),
            idle: 0,
        }
    }

    /// Whether it has nothing to give in this block, of which it is told whether it is `fed`.
    fn rests(&mut self, fed: bool, frames: usize) -> bool {
        let drained = self.trimmers.iter().all(|own| own.memory() <= self.idle);
        self.idle = if fed {
            0
        } else {
            self.idle.saturating_add(frames)
        };
        drained && !fed
    }

    fn limit(&mut self, outputs: &mut [Vec<f32>]) -> f32 {
        self.limiter.process(outputs);
        std::mem::replace(&mut self.limiter.deepest, 1.0)
    }

    fn trim(&mut self, feeds: &mut [Vec<f32>]) {
        for (trimmer, feed) in self.trimmers.iter_mut().zip(feeds) {
            trimmer.process(feed);
        }
    }
}

/// The outputs are one for each feed, and then the two earphones, as far as these are given.
pub struct OutputStage {
    speakers: Option<RouteProcessor>,
    headphones: Option<(RouteProcessor, Renderer)>,
}

impl OutputStage {
    pub fn new(speakers: Option<Path>, headphones: Option<(Path, Renderer)>, rate: u32) -> Self {
        Self {
            speakers: speakers.map(|path| RouteProcessor::new(&path, rate)),
            headphones: headphones.map(|(path, own)| (RouteProcessor::new(&path, rate), own)),
        }
    }

    pub fn renderer(&mut self) -> Option<&mut Renderer> {
        self.headphones.as_mut().map(|own| &mut own.1)
    }

    /// `shares` are the headphones' of each frame, and `fed` is used up. Returns the lowest gain to
    /// which a limiter has fallen in this block.
    pub fn sound(&mut self, fed: &mut [Vec<f32>], shares: &[f32], outputs: &mut [Vec<f32>]) -> f32 {
        let speakers = self.speakers.as_ref().map_or(0, |_| fed.len());
        let (speakers, ears) = outputs.split_at_mut(speakers);
        let (is_shared, mut deepest) = (shares.iter().any(|share| *share < 1.0), 1f32);

        if let Some(lane) = &mut self.speakers
            && !lane.rests(is_shared, shares.len())
        {
            for (output, feed) in speakers.iter_mut().zip(&*fed) {
                for ((sample, x), share) in output.iter_mut().zip(feed).zip(shares) {
                    *sample = (1.0 - share) * x;
                }
            }
            lane.trim(speakers);
            deepest = lane.limit(speakers);
        }
        if let Some((lane, renderer)) = &mut self.headphones {
            for feed in fed.iter_mut().filter(|_| is_shared) {
                feed.iter_mut()
                    .zip(shares)
                    .for_each(|(x, share)| *x *= share);
            }
            lane.trim(fed);
            renderer.process(fed, ears);
            deepest = deepest.min(lane.limit(ears));
        }
        deepest
    }
}
