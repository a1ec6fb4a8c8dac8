//! The audio thread's side of a sitting: plays cues in turn, each by the route of its condition.
//!
//! Cues are made and dropped on the job thread. Both routes run all the time, so that neither gives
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

/// The most cues that may be queued or playing at one time.
const QUEUE_LENGTH: usize = 64;

/// The sound of one interval, and how it is to be played.
#[derive(Default)]
pub struct Cue {
    /// The sound, with the gap at its end.
    pub feeds: Feeds,
    /// The frames before that gap.
    pub sounding_frames: usize,
    pub looped: bool,
    pub route: Route,
    /// The index of the renderer's position.
    pub position: usize,
    /// The renderer's yaw is this offset, plus the head's yaw if the cue is `tracked`.
    pub yaw_offset: f64,
    pub tracked: bool,
    /// The x, y and further yaw of points that the listener passes at equal intervals during the sound.
    pub walk: Vec<[f64; 3]>,
    /// What [`PresenterHandle::sounding`] reports while this cue sounds.
    pub number: usize,
}

impl Cue {
    /// The x, y and yaw of the walk once `played` frames have passed, if the cue has a walk.
    fn walk_point(&self, played: usize) -> Option<[f64; 3]> {
        let last = self.walk.len().checked_sub(1)?;
        let frame = played % self.feeds.source.frames();
        let legs_done = last as f64 * (frame as f64 / self.sounding_frames as f64).min(1.0);
        let from = self.walk[legs_done as usize];
        let to = self.walk[last.min(legs_done as usize + 1)];
        Some([0, 1, 2].map(|axis| from[axis] + (to[axis] - from[axis]) * legs_done.fract()))
    }
}

struct QueuedCue {
    cue: Box<Cue>,
    /// The stop counter when the cue was queued. A cue from before the last stop is discarded.
    stops: u64,
}

#[derive(Default)]
struct SharedState {
    /// How often the handle has asked for a stop.
    stops: AtomicU64,
    /// The number of the cue that sounds plus one, or 0 while none does.
    sounding: AtomicUsize,
    limited: AtomicBool,
}

/// The job thread's side of the [`Presenter`].
pub struct PresenterHandle {
    cues: Producer<QueuedCue>,
    finished: Consumer<QueuedCue>,
    /// The cues that have been queued and have not come back yet.
    pending: usize,
    shared: Arc<SharedState>,
}

impl PresenterHandle {
    /// Plays a cue after those that were queued before it. It is dropped if the queue is full.
    pub fn play(&mut self, cue: Cue) {
        self.drop_finished();
        let queued = QueuedCue {
            cue: Box::new(cue),
            stops: self.shared.stops.load(Relaxed),
        };
        if self.pending < QUEUE_LENGTH && self.cues.push(queued).is_ok() {
            self.pending += 1;
        }
    }

    /// Fades out the cue that plays, and discards the cues that wait.
    pub fn stop(&mut self) {
        self.shared.stops.fetch_add(1, Relaxed);
    }

    pub fn is_idle(&mut self) -> bool {
        self.drop_finished();
        self.pending == 0
    }

    fn drop_finished(&mut self) {
        while self.finished.pop().is_ok() {
            self.pending -= 1;
        }
    }

    /// The number of the cue that sounds now. A cue does not sound during its gap.
    pub fn sounding(&self) -> Option<usize> {
        self.shared.sounding.load(Relaxed).checked_sub(1)
    }

    /// Whether a limiter has acted since the last call.
    pub fn take_limited(&self) -> bool {
        self.shared.limited.swap(false, Relaxed)
    }
}

/// The settings of the last cue. They hold after it has ended, for its reverberation.
struct HeldSettings {
    route: Route,
    yaw_offset: f64,
    tracked: bool,
}

pub struct Presenter {
    chain: Chain,
    pose: SharedPose,
    control: JobControl,
    cues: Consumer<QueuedCue>,
    /// Sends cues back, because the audio thread must not free them.
    finished: Producer<QueuedCue>,
    shared: Arc<SharedState>,
    current: Option<QueuedCue>,
    /// The frames of the current cue that have been played.
    played: usize,
    /// The frames for which the current cue has been fading out.
    faded: usize,
    fade_out: Vec<f32>,
    held: HeldSettings,
}

impl Presenter {
    pub fn new(
        chain: Chain,
        rate: u32,
        pose: SharedPose,
        control: JobControl,
    ) -> (Self, PresenterHandle) {
        let (cue_producer, cue_consumer) = RingBuffer::new(QUEUE_LENGTH);
        let (finished_producer, finished_consumer) = RingBuffer::new(QUEUE_LENGTH);
        let shared = Arc::<SharedState>::default();
        let fade_frames = samples(FADE_SECONDS, rate);
        let fade_gain = |frame: usize| rise(1.0 - frame as f64 / fade_frames as f64) as f32;

        let presenter = Self {
            chain,
            pose,
            control,
            cues: cue_consumer,
            finished: finished_producer,
            shared: Arc::clone(&shared),
            current: None,
            played: 0,
            faded: 0,
            fade_out: (0..fade_frames).map(fade_gain).collect(),
            held: HeldSettings {
                route: Route::Headphones,
                yaw_offset: 0.0,
                tracked: true,
            },
        };
        let handle = PresenterHandle {
            cues: cue_producer,
            finished: finished_consumer,
            pending: 0,
            shared,
        };
        (presenter, handle)
    }

    /// Unless a cue is playing, starts the next one that was queued after the last stop.
    fn start_next_cue(&mut self, stops: u64) {
        while self.current.is_none()
            && let Ok(queued) = self.cues.pop()
        {
            if queued.stops < stops {
                self.send_back(queued);
            } else {
                self.current = Some(queued);
                self.played = 0;
                self.faded = 0;
            }
        }
    }

    fn send_back(&mut self, queued: QueuedCue) {
        // This cannot fail, since the handle queues no more cues than fit.
        let _ = self.finished.push(queued);
    }

    /// Writes the current cue into the chain's feeds. Returns the cue's number if it sounds.
    fn fill_feeds(&mut self, frames: usize) -> Option<usize> {
        let stops = self.shared.stops.load(Relaxed);
        self.start_next_cue(stops);
        let mut queued = self.current.take()?;
        queued.cue.feeds.fill(self.chain.feeds());
        let cue = &queued.cue;
        self.apply_settings(cue);
        if queued.stops < stops || self.control.is_cancelled() {
            self.fade_feeds(frames);
        }

        let length = cue.feeds.source.frames();
        let sounding = (self.played % length < cue.sounding_frames).then_some(cue.number);
        self.played += frames;
        let has_faded = self.faded >= self.fade_out.len();
        if has_faded || (!cue.looped && self.played >= length) {
            self.send_back(queued);
        } else {
            self.current = Some(queued);
        }
        sounding
    }

    fn apply_settings(&mut self, cue: &Cue) {
        self.held = HeldSettings {
            route: cue.route,
            yaw_offset: cue.yaw_offset,
            tracked: cue.tracked,
        };
        self.chain.select_position(cue.position);
        if let Some([x, y, yaw]) = cue.walk_point(self.played) {
            self.chain.stand_at([x, y]);
            self.held.yaw_offset += yaw;
        }
    }

    fn fade_feeds(&mut self, frames: usize) {
        for feed in self.chain.feeds() {
            for (frame, sample) in feed.iter_mut().enumerate() {
                *sample *= self.fade_out.get(self.faded + frame).unwrap_or(&0.0);
            }
        }
        self.faded += frames;
    }
}

impl Processor for Presenter {
    fn process(&mut self, block: &mut Block) {
        self.chain.begin_block(block.frames);
        let sounding = self.fill_feeds(block.frames);
        self.shared
            .sounding
            .store(sounding.map_or(0, |number| number + 1), Relaxed);

        if self.held.tracked {
            self.chain.follow_yaw(self.pose.yaw(), self.held.yaw_offset);
        } else {
            self.chain.face(self.held.yaw_offset);
        }
        let lowest_gain = self
            .chain
            .process(Routing::Only(self.held.route), &mut block.outputs);
        if lowest_gain < 1.0 {
            self.shared.limited.store(true, Relaxed);
        }
    }
}
