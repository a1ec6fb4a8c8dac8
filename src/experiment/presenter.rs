//! The audio thread's side of a sitting: plays cues in turn, each by its own route.
//!
//! Cues are made and dropped on the other thread. Both routes run all the time, so neither gives
//! itself away by starting.

#![deny(clippy::disallowed_types)]

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};

use rtrb::{Consumer, Producer, RingBuffer};

use crate::audio::{Block, Processor};
use crate::clock::JobControl;
use crate::dsp::{rise, samples};
use crate::playback::chain::{Chain, FADE_SECONDS, Routing};
use crate::render::Feeds;
use crate::rig::Route;
use crate::tracker::SharedPose;

/// Cues that may be under way.
const QUEUE: usize = 64;

#[derive(Default)]
pub struct Cue {
    /// With the gap at its end.
    pub feeds: Feeds,
    /// The frames before that gap.
    pub sounding: usize,
    pub looped: bool,
    pub route: Route,
    pub seat: usize,
    /// The renderer's yaw is this, plus the head's if it is `tracked`.
    pub yaw: f64,
    pub tracked: bool,
    /// x, y and a further yaw. The listener passes these in equal times while it sounds.
    pub walk: Vec<[f64; 3]>,
    /// What [`Handle::sounding`] tells while it sounds.
    pub mark: usize,
}

impl Cue {
    /// Of its walk, after so many frames.
    fn whereabouts(&self, frames: usize) -> Option<[f64; 3]> {
        let last = self.walk.len().checked_sub(1)?;
        let way = last as f64
            * ((frames % self.feeds.source.frames()) as f64 / self.sounding as f64).min(1.0);
        let (from, to) = (
            self.walk[way as usize],
            self.walk[last.min(way as usize + 1)],
        );
        Some([0, 1, 2].map(|n| from[n] + (to[n] - from[n]) * way.fract()))
    }
}

/// With the number of hushes before it was sent.
type Sent = (Box<Cue>, u64);

#[derive(Default)]
struct Shared {
    hushes: AtomicU64,
    /// A mark plus one, or 0.
    sounding: AtomicUsize,
    limited: AtomicBool,
}

/// The other thread's half.
pub struct Handle {
    cues: Producer<Sent>,
    spent: Consumer<Sent>,
    under_way: usize,
    shared: Arc<Shared>,
}

impl Handle {
    /// After those that were sent before it.
    pub fn play(&mut self, cue: Cue) {
        if !self.is_idle() && self.under_way == QUEUE {
            return;
        }
        let sent = self
            .cues
            .push((Box::new(cue), self.shared.hushes.load(Relaxed)));
        self.under_way += usize::from(sent.is_ok());
    }

    /// Fades out what plays, and drops what waits.
    pub fn hush(&mut self) {
        self.shared.hushes.fetch_add(1, Relaxed);
    }

    pub fn is_idle(&mut self) -> bool {
        self.under_way -= std::iter::from_fn(|| self.spent.pop().ok()).count();
        self.under_way == 0
    }

    pub fn sounding(&self) -> Option<usize> {
        self.shared.sounding.load(Relaxed).checked_sub(1)
    }

    /// Whether a limiter has acted since the last call.
    pub fn take_limited(&self) -> bool {
        self.shared.limited.swap(false, Relaxed)
    }
}

pub struct Presenter {
    chain: Chain,
    gaze: SharedPose,
    cancel: JobControl,
    cues: Consumer<Sent>,
    spent: Producer<Sent>,
    shared: Arc<Shared>,
    current: Option<Sent>,
    /// The frames of the current cue that have passed, and those of its fade.
    played: usize,
    faded: usize,
    fade: Vec<f32>,
    /// As the last cue left them, for its reverberation: the route, the yaw, and the head's share in that.
    lasting: (Route, f64, f64),
}

impl Presenter {
    pub fn new(chain: Chain, rate: u32, gaze: SharedPose, cancel: JobControl) -> (Self, Handle) {
        let ((cue_sink, cues), (spent, spent_source)) =
            (RingBuffer::new(QUEUE), RingBuffer::new(QUEUE));
        let (shared, steps) = (Arc::<Shared>::default(), samples(FADE_SECONDS, rate));
        let presenter = Self {
            shared: Arc::clone(&shared),
            current: None,
            played: 0,
            faded: 0,
            fade: (0..steps)
                .map(|n| rise(1.0 - n as f64 / steps as f64) as f32)
                .collect(),
            lasting: (Route::Headphones, 0.0, 1.0),
            chain,
            gaze,
            cancel,
            cues,
            spent,
        };
        (
            presenter,
            Handle {
                cues: cue_sink,
                spent: spent_source,
                under_way: 0,
                shared,
            },
        )
    }

    /// Returns the mark of what sounds.
    fn feed(&mut self, frames: usize) -> Option<usize> {
        let hushes = self.shared.hushes.load(Relaxed);
        while self.current.is_none() {
            match self.cues.pop().ok()? {
                stale if stale.1 < hushes => drop(self.spent.push(stale)),
                fresh => (self.current, self.played, self.faded) = (Some(fresh), 0, 0),
            }
        }
        let (cue, sent_after) = self.current.as_mut()?;
        cue.feeds.fill(self.chain.feeds());
        let walked = cue.whereabouts(self.played);
        self.lasting = (
            cue.route,
            cue.yaw + walked.map_or(0.0, |own| own[2]),
            cue.tracked.into(),
        );
        self.chain.select_position(cue.seat);
        if let Some([x, y, _]) = walked {
            self.chain.stand_at([x, y]);
        }
        if *sent_after < hushes || self.cancel.is_raised() {
            for feed in self.chain.feeds() {
                for (n, x) in feed.iter_mut().enumerate() {
                    *x *= self.fade.get(self.faded + n).unwrap_or(&0.0);
                }
            }
            self.faded += frames;
        }

        let mark = (self.played % cue.feeds.source.frames() < cue.sounding).then_some(cue.mark);
        self.played += frames;
        let is_over = self.faded >= self.fade.len()
            || (!cue.looped && self.played >= cue.feeds.source.frames());
        if let Some(over) = self.current.take_if(|_| is_over) {
            // The handle sends no more than fit.
            let _ = self.spent.push(over);
        }
        mark
    }
}

impl Processor for Presenter {
    fn process(&mut self, block: &mut Block) {
        self.chain.begin_block(block.frames);
        let mark = self.feed(block.frames);
        self.shared
            .sounding
            .store(mark.map_or(0, |own| own + 1), Relaxed);

        let (route, yaw, tracking) = self.lasting;
        self.chain.face(yaw + tracking * self.gaze.yaw());
        let lowest_gain = self.chain.process(Routing::Only(route), &mut block.outputs);
        if lowest_gain < 1.0 {
            self.shared.limited.store(true, Relaxed);
        }
    }
}
