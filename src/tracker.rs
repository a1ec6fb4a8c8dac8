//! Head trackers. A [`Protocol`] turns a device's bytes into poses in the project's frame, and an
//! [`PoseInput`] does the rest: the zero, the signs, and handing the pose on.
//!
//! The audio thread reads the newest yaw from a [`SharedPose`], which never waits. When a tracker falls
//! silent its last pose stays, and its port is opened again until it is back.

pub mod buttons;
mod link;
mod midi;
mod midi_cc;
mod opentrack;
mod osc;
mod polhemus;
mod port;
mod pose_input;
mod razor;
mod replay;
pub mod session;
mod settings;
mod supperware;
#[cfg(test)]
mod tests;
mod vrpn;

use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::JoinHandle;
use std::time::Duration;

pub use link::Connection;
pub use pose_input::{PoseInput, Sample, SharedPose};
pub use replay::Replay;
pub use settings::{Kind, Settings};

use crate::clock::Clock;
use crate::geometry::Pose;

/// A device that gives no pose for this long is lost. One that has just been opened may be
/// restarting, and gets longer.
const PATIENCE: Duration = Duration::from_millis(600);
const FIRST_PATIENCE: Duration = Duration::from_secs(3);

/// One device's language, for one connection.
pub trait Protocol: Send {
    /// Takes a datagram, or any piece of a stream. An error ends the connection.
    fn receive(&mut self, bytes: &[u8]) -> Result<Vec<Pose>, String>;

    /// What to send when the port has opened, and a few times a second from then on. `flowing`
    /// tells whether a pose has come since the last time.
    fn speak(&mut self, _flowing: bool) -> Vec<u8> {
        Vec::new()
    }

    fn farewell(&self) -> &'static [u8] {
        &[]
    }

    /// Why bytes may be arriving and yield no pose.
    fn advice(&self) -> String {
        "check `kind`, `preset` and `baud`".into()
    }
}

pub enum News {
    Pose(Sample),
    /// With the likely cause.
    Lost(String),
    Back,
}

/// An open tracker. Dropping it closes its port.
pub struct Tracker {
    pub inlet: PoseInput,
    pub name: String,
    clock: Rc<dyn Clock>,
    /// A replayed track or a knob is silent for as long as it likes.
    can_be_lost: bool,
    lost: bool,
    last_pose: Option<Duration>,
    closing: Arc<AtomicBool>,
    thread: Option<JoinHandle<()>>,
}

impl Tracker {
    /// One that gives whatever is put into its inlet, at times on `clock`.
    pub fn new(name: String, settings: &Settings, clock: Rc<dyn Clock>) -> Self {
        Self {
            inlet: PoseInput::new(settings),
            can_be_lost: !settings.is_sporadic(),
            lost: false,
            last_pose: None,
            closing: Arc::default(),
            thread: None,
            name,
            clock,
        }
    }

    /// Runs `feed` on a thread. It must return soon after its flag is raised.
    fn fed_by(mut self, feed: impl FnOnce(PoseInput, &AtomicBool) + Send + 'static) -> Self {
        let (inlet, closing) = (self.inlet.clone(), Arc::clone(&self.closing));
        self.thread = Some(std::thread::spawn(move || feed(inlet, &closing)));
        self
    }

    /// The one that its poses are timed by.
    pub fn clock(&self) -> Rc<dyn Clock> {
        Rc::clone(&self.clock)
    }

    /// When it was first asked for news, which is also when a replay begins.
    pub fn origin(&self) -> Duration {
        self.inlet.begin(self.clock.now())
    }

    pub fn is_lost(&self) -> bool {
        self.lost
    }

    /// What has happened since the last call.
    pub fn news(&mut self) -> Vec<News> {
        let (origin, now) = (self.origin(), self.clock.now());
        let samples = self.inlet.take();
        let mut news = Vec::new();
        if let Some(sample) = samples.last() {
            self.last_pose = Some(sample.time);
            news.extend(std::mem::take(&mut self.lost).then_some(News::Back));
        } else if self.can_be_lost && !self.lost {
            self.lost = now
                > self
                    .last_pose
                    .map_or(origin + FIRST_PATIENCE, |at| at + PATIENCE);
            news.extend(self.lost.then(|| News::Lost(self.inlet.trouble())));
        }
        news.extend(samples.into_iter().map(News::Pose));
        news
    }
}

impl Drop for Tracker {
    fn drop(&mut self) {
        /// A thread that hangs in a look-up or a connection is left behind after so many naps.
        const NAPS: usize = 50;
        self.closing.store(true, Ordering::Relaxed);
        for _ in 0..NAPS {
            if self.thread.as_ref().is_none_or(JoinHandle::is_finished) {
                break;
            }
            std::thread::sleep(crate::clock::GLANCE);
        }
    }
}
