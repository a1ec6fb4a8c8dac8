//! What all three methods run: the renderer, with a dataset that is silent at some yaws and passes
//! its input at the others, while the card records and the poses are kept.

use std::cell::RefCell;
use std::path::Path;
use std::rc::Rc;
use std::time::Duration;

use crate::audio::live::{Keep, Live, Recording};
use crate::audio::{Block, Card, ChannelMap, Host, LONGEST_BLOCK, Processor};
use crate::clock::{Clock, JobControl};
use crate::dsp::Responses;
use crate::error::{Error, Result};
use crate::files;
use crate::finding::Code;
use crate::formats::sound::to_wav;
use crate::job::Context;
use crate::playback::routes;
use crate::progress::Progress;
use crate::render::{
    Feeds, Filters, Grid, Limiter, Plan, PositionFilters, Precision, Renderer, StoredSound,
};
use crate::rig::calibration::{self, Routes};
use crate::rig::{Devices, Rig};
use crate::tracker::session::TrackerSession;
use crate::tracker::{Kind, SharedPose, Tracker};

/// A tracker gets this long for its first pose, since its board may be restarting.
const FIRST_POSE: Duration = Duration::from_secs(15);

pub struct Gate {
    pub grid: Grid,
    /// The one row of it that is silent.
    pub silent: usize,
    /// One loop of what goes through the gate to the first two outputs, and of what goes straight
    /// to a third, if there is one.
    pub signals: Vec<Vec<f32>>,
}

struct Probe {
    feeds: Feeds,
    fed: Vec<Vec<f32>>,
    renderer: Renderer,
    gaze: SharedPose,
    limiters: [Limiter; 2],
}

impl Processor for Probe {
    fn process(&mut self, block: &mut Block) {
        self.fed
            .iter_mut()
            .for_each(|feed| feed.resize(block.frames, 0.0));
        self.feeds.fill(&mut self.fed);
        let (ears, speakers) = block.outputs.split_at_mut(2);
        self.renderer.face(self.gaze.yaw());
        self.renderer.process(&self.fed[..1], ears);
        for (speaker, feed) in speakers.iter_mut().zip(&self.fed[1..]) {
            speaker.copy_from_slice(feed);
        }
        self.limiters[0].process(ears);
        self.limiters[1].process(speakers);
    }
}

/// The rig's tracker, if it senses the head that its card hears.
pub fn tracker(rig: &Rig, devices: &Devices) -> Result<Tracker> {
    match rig.tracker.as_ref().map(|own| own.kind) {
        Some(Kind::Replay) => Err(rig
            .source
            .blame("tracker.kind", "a replay does not follow the head")),
        Some(kind) if kind != Kind::Sim && rig.audio.host == Host::Sim => Err(rig
            .source
            .blame(
                "tracker.kind",
                "a real tracker does not follow a simulated head",
            )
            .help("write kind = \"sim\", or give --method software")),
        _ => devices.require_tracker(),
    }
}

/// A running probe. As a clock, it keeps the sound and the recording going while others wait.
pub struct Session {
    live: RefCell<Live>,
    following: RefCell<TrackerSession>,
    clock: Rc<dyn Clock>,
    failure: RefCell<Option<Error>>,
    poses: RefCell<Vec<(f64, f64)>>,
}

impl Session {
    pub fn start(
        rig: &Rig,
        devices: &crate::rig::Devices,
        (card, patch): (Box<dyn Card>, &ChannelMap),
        tracker: Tracker,
        gate: Gate,
        keep: Keep,
    ) -> Result<Rc<Self>> {
        let (rate, rows) = (rig.audio.sample_rate, gate.grid.yaws().len());
        let plan = Plan::new(1, 1, 1, card.period(), rate);
        let mut filters = Filters::new(&plan, rows, 1, Precision::Exact)?;
        for row in 0..rows {
            let ears = vec![vec![f32::from(row != gate.silent)]; 2];
            filters.store(row, &Responses::from_speakers(&[ears], rate));
        }
        let matched = calibration::load::<Routes>(rig)?.map(|own| own.result);
        let routes::Ceilings {
            speakers,
            headphones,
        } = routes::Ceilings::of(rig, matched.as_ref());
        let gaze = tracker.inlet.gaze.clone();
        let probe = Probe {
            fed: vec![vec![1.0; LONGEST_BLOCK]; gate.signals.len()],
            feeds: Feeds::new(StoredSound::new(gate.signals, true), Vec::new(), rate),
            renderer: Renderer::new(
                &plan,
                vec![PositionFilters {
                    grid: gate.grid,
                    filters,
                }],
                gaze.yaw(),
            ),
            limiters: [headphones, speakers].map(|own| Limiter::new(own, rate)),
            gaze,
        };
        Ok(Rc::new(Self {
            live: Live::start(card, patch, probe, rate, keep)?.into(),
            clock: tracker.clock(),
            following: TrackerSession::new(tracker, None, devices.monitor())?.into(),
            failure: None.into(),
            poses: RefCell::default(),
        }))
    }

    /// Every pose so far, as its time of arrival in seconds and its yaw.
    pub fn poses(&self, context: &Context) -> Result<std::cell::Ref<'_, Vec<(f64, f64)>>> {
        let samples = self.following.borrow_mut().update(context)?;
        let poses = samples
            .iter()
            .map(|own| (own.time.as_secs_f64(), own.pose.yaw()));
        self.poses.borrow_mut().extend(poses);
        Ok(self.poses.borrow())
    }

    /// Whether the poses came to satisfy `condition`, which also gets the time, within `patience`.
    pub fn wait_for(
        &self,
        patience: Duration,
        context: &Context,
        condition: impl Fn(&[(f64, f64)], f64) -> bool,
    ) -> Result<bool> {
        let end = self.now() + patience;
        while self.now() < end {
            if condition(&self.poses(context)?, self.now().as_secs_f64()) {
                return Ok(true);
            }
            self.pause(Duration::ZERO, context.control())?;
        }
        Ok(false)
    }

    pub fn require_poses(&self, context: &Context) -> Result<()> {
        match self.wait_for(FIRST_POSE, context, |poses, _| !poses.is_empty())? {
            true => Ok(()),
            false => Err(self.following.borrow().no_pose()),
        }
    }

    pub fn zero(&self) {
        self.following.borrow().tracker.inlet.zero();
    }

    /// Stops the sound, and gives the recording and the poses. It is also written to `record`.
    pub fn finish(
        self: Rc<Self>,
        record: Option<&Path>,
        context: &Context,
    ) -> Result<(Recording, Vec<(f64, f64)>)> {
        let poses = self.poses(context)?.clone();
        let dropouts = self.live.borrow().dropouts();
        let recording = std::mem::take(&mut self.live.borrow_mut().recording);
        drop(self);
        if dropouts > 0 {
            let message =
                format!("the driver reported {dropouts} dropouts, which may lengthen some repeats");
            context.warn(Code::Dropouts, message);
        }

        if let Some(path) = record {
            files::replace(path, &to_wav(recording.rate, &recording.channels)?)?;
        }
        Ok((recording, poses))
    }

    /// The frames recorded so far.
    pub fn frames(&self) -> usize {
        self.live.borrow().recording.frames()
    }
}

impl Clock for Session {
    fn now(&self) -> Duration {
        self.clock.now()
    }

    fn sleep(&self, time: Duration) {
        let end = self.now() + time;
        while self.failure.borrow().is_none() {
            let mut live = self.live.borrow_mut();
            let full = || Error::check("the measurement has outgrown the limit of a recording");
            self.failure.replace(
                live.wait()
                    .err()
                    .or_else(|| live.recording.is_full().then(full)),
            );
            if self.now() >= end {
                return;
            }
        }
        self.clock.sleep(end.saturating_sub(self.now()));
    }

    fn check(&self, cancel: &JobControl) -> Result<()> {
        self.failure
            .borrow()
            .clone()
            .map_or_else(|| cancel.check(), Err)
    }
}
