//! Runs the probe on the card, while the card records and the tracker's poses are kept.

use std::cell::{Ref, RefCell};
use std::path::Path;
use std::rc::Rc;
use std::time::Duration;

use super::probe::ProbeOnCards;
use crate::audio::live::{LiveStream, RecordMode, TimedRecording};
use crate::audio::{ChannelMap, Host};
use crate::clock::{Clock, JobControl};
use crate::error::{Error, Result};
use crate::files;
use crate::finding::Code;
use crate::formats::sound::to_wav;
use crate::playback::chain::BridgeHandle;
use crate::progress::Progress;
use crate::rig::{Devices, Rig};
use crate::tracker::session::TrackerSession;
use crate::tracker::{self, Tracker};

/// A tracker gets this long for its first pose, since its microcontroller may be restarting.
const FIRST_POSE_PATIENCE: Duration = Duration::from_secs(15);

/// A pose's yaw in degrees, and its time of arrival on the card's clock.
#[derive(Clone, Copy)]
pub struct TimedYaw {
    pub seconds: f64,
    pub yaw: f64,
}

impl TimedYaw {
    /// The poses from the time `seconds` on, beginning with the one that held at that time.
    pub fn since(poses: &[Self], seconds: f64) -> &[Self] {
        let earlier = poses.partition_point(|pose| pose.seconds < seconds);
        &poses[earlier.saturating_sub(1)..]
    }
}

/// All that a session has recorded.
pub struct Recorded {
    pub sound: TimedRecording,
    pub poses: Vec<TimedYaw>,
}

/// The rig's tracker, if it follows the same head that the rig's card hears.
pub fn open_tracker(rig: &Rig, devices: &Devices) -> Result<Tracker> {
    let refusal = |why: &str| rig.source.error_at("tracker.kind", why);
    match rig.tracker.as_ref().map(|settings| settings.kind) {
        Some(tracker::TrackerKind::Replay) => Err(refusal("a replay does not follow the head")),
        Some(kind) if kind != tracker::TrackerKind::Sim && rig.audio.host == Host::Sim => {
            Err(refusal("a real tracker does not follow a simulated head")
                .help("write kind = \"sim\", or give --method software"))
        }
        _ => devices.require_tracker(),
    }
}

/// A running probe. It is also a [`Clock`] that keeps collecting the recording while its user
/// sleeps, so that a turntable can wait on it.
pub struct ProbeSession {
    live: RefCell<LiveStream>,
    bridge: Option<BridgeHandle>,
    tracker: RefCell<TrackerSession>,
    clock: Rc<dyn Clock>,
    /// A failure of the card during a sleep. The clock's next check returns it.
    failure: RefCell<Option<Error>>,
    poses: RefCell<Vec<TimedYaw>>,
}

impl ProbeSession {
    /// Starts a probe that follows the `tracker`. `mode` says what the main card records.
    pub fn start(
        probe: ProbeOnCards,
        channel_map: &ChannelMap,
        mode: RecordMode,
        rig: &Rig,
        tracker: Tracker,
        devices: &Devices,
    ) -> Result<Self> {
        let ProbeOnCards {
            probe,
            card,
            bridge,
        } = probe;
        let live = LiveStream::start(card, channel_map, probe, rig.audio.sample_rate, mode)?;
        Ok(Self {
            live: RefCell::new(live),
            bridge,
            clock: tracker.clock(),
            tracker: RefCell::new(TrackerSession::new(tracker, None, devices.monitor())?),
            failure: RefCell::default(),
            poses: RefCell::default(),
        })
    }

    /// Every pose so far.
    pub fn poses(&self, progress: &dyn Progress) -> Result<Ref<'_, Vec<TimedYaw>>> {
        for sample in self.tracker.borrow_mut().update(progress)? {
            self.poses.borrow_mut().push(TimedYaw {
                seconds: sample.time.as_secs_f64(),
                yaw: sample.pose.yaw(),
            });
        }
        Ok(self.poses.borrow())
    }

    /// Waits until the poses satisfy `condition`. Returns false if they do not within `patience`.
    pub fn wait_for(
        &self,
        patience: Duration,
        progress: &dyn Progress,
        condition: impl Fn(&[TimedYaw]) -> bool,
    ) -> Result<bool> {
        let end = self.now() + patience;
        while self.now() < end {
            if condition(&self.poses(progress)?) {
                return Ok(true);
            }
            self.sleep_unless_cancelled(Duration::ZERO, progress.control())?;
        }
        Ok(false)
    }

    pub fn wait_for_first_pose(&self, progress: &dyn Progress) -> Result<()> {
        if self.wait_for(FIRST_POSE_PATIENCE, progress, |poses| !poses.is_empty())? {
            Ok(())
        } else {
            Err(self.tracker.borrow().no_pose_error())
        }
    }

    /// Takes the tracker's pose as level and straight ahead.
    pub fn zero_tracker(&self) {
        self.tracker.borrow().tracker.input.zero();
    }

    pub fn recorded_frames(&self) -> usize {
        self.live.borrow().recording.frames()
    }

    /// Stops the sound, and writes the recording to `record` if that is given. If the main card has
    /// recorded nothing, the recording is that of the second card.
    pub fn finish(mut self, record: Option<&Path>, progress: &dyn Progress) -> Result<Recorded> {
        let poses = self.poses(progress)?.clone();
        let dropouts = self.live.borrow().dropouts();
        let mut sound = std::mem::take(&mut self.live.borrow_mut().recording);
        let bridge = self.bridge.take();
        drop(self);
        if let Some(bridge) = bridge {
            bridge.summary().warn(progress);
            if sound.channels.is_empty() {
                sound = bridge.recording().clone();
            }
        }
        if dropouts > 0 {
            let message =
                format!("the driver reported {dropouts} dropouts, which may lengthen some repeats");
            progress.warn(Code::Dropouts, message);
        }
        if let Some(path) = record {
            files::replace(path, &to_wav(sound.rate, &sound.channels)?)?;
        }
        Ok(Recorded { sound, poses })
    }

    /// Lets a little audio time pass.
    fn record_a_little(&self) -> Result<()> {
        let mut live = self.live.borrow_mut();
        live.wait()?;
        if live.recording.is_full() {
            return Err(Error::check(
                "the measurement has outgrown the limit of a recording",
            ));
        }
        Ok(())
    }
}

impl Clock for ProbeSession {
    fn now(&self) -> Duration {
        self.clock.now()
    }

    fn sleep(&self, time: Duration) {
        let end = self.now() + time;
        while self.failure.borrow().is_none() {
            self.failure.replace(self.record_a_little().err());
            if self.now() >= end {
                return;
            }
        }
        self.clock.sleep(end.saturating_sub(self.now()));
    }

    fn check(&self, control: &JobControl) -> Result<()> {
        match &*self.failure.borrow() {
            Some(error) => Err(error.clone()),
            None => control.check(),
        }
    }
}
