//! Head trackers.
//!
//! Each make of tracker has one file with a [`Protocol`], which turns the device's bytes into poses
//! in the project's frame. A [`PoseInput`] does the rest: it applies the zero and the signs, and
//! hands the pose on. To add a tracker, write such a file and give it a line in `drivers!` below.
//!
//! The audio thread reads the newest yaw from a [`SharedPose`], which never blocks. When a tracker
//! falls silent, its last pose is held, and its port is reopened until poses come again.

// The drivers.
mod midi_cc;
mod opentrack;
mod osc;
mod polhemus;
mod razor;
mod supperware;
mod vrpn;

// What the drivers share, and what uses their poses.
pub mod buttons;
mod connection;
mod lines;
mod midi;
mod port;
mod pose_input;
mod replay;
pub mod session;
mod settings;
#[cfg(test)]
mod tests;

use std::fmt;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::JoinHandle;
use std::time::Duration;

use serde::{Deserialize, Serialize};

pub use connection::Connection;
pub use pose_input::{PoseInput, SharedPose, TimedPose};
pub use replay::Replay;
pub use settings::{SettingError, Settings};

use crate::clock::{Clock, POLL_INTERVAL};
use crate::geometry::Pose;

/// Defines `TrackerKind` and `connect` from the list of drivers.
macro_rules! drivers {
    ($($kind:ident => $connection:path,)*) => {
        /// The `kind` in the rig file's `[tracker]`, which is written there in kebab case.
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
        #[serde(rename_all = "kebab-case")]
        pub enum TrackerKind {
            $($kind,)*
            #[default]
            Replay,
            Sim,
        }

        /// Checks the settings, and describes the connection to the device. Returns `None` for the
        /// kinds that have no port.
        pub fn connect(settings: &Settings) -> Result<Option<Connection>, SettingError> {
            settings.check_invert()?;
            match settings.kind {
                $(TrackerKind::$kind => $connection(settings).map(Some),)*
                TrackerKind::Replay | TrackerKind::Sim => Ok(None),
            }
        }
    };
}

drivers! {
    Osc => osc::connection,
    Razor => razor::connection,
    Polhemus => polhemus::connection,
    Vrpn => vrpn::connection,
    Opentrack => opentrack::connection,
    Supperware => supperware::connection,
    MidiCc => midi_cc::connection,
}

impl fmt::Display for TrackerKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Sim => f.write_str("simulated"),
            _ => self.serialize(f),
        }
    }
}

/// A device that gives no pose for this long counts as lost.
const POSE_TIMEOUT: Duration = Duration::from_millis(600);

/// The first pose may take longer, because many devices restart when their port is opened.
const FIRST_POSE_TIMEOUT: Duration = Duration::from_secs(3);

/// How often closing a tracker checks whether its thread has ended. After that the thread is left
/// behind, since it may hang in a name look-up or a connection attempt.
const CLOSING_POLLS: usize = 50;

/// What one device sends and expects. A value lives for as long as one connection.
pub trait Protocol: Send {
    /// Decodes a datagram, or any piece of a stream. An error ends the connection.
    fn receive(&mut self, bytes: &[u8]) -> Result<Vec<Pose>, String>;

    /// The bytes to send when the port has opened, and a few times a second from then on.
    /// `is_streaming` tells whether a pose has come since the last call.
    fn periodic_command(&mut self, _is_streaming: bool) -> Vec<u8> {
        Vec::new()
    }

    /// The bytes to send before the port is closed.
    fn stop_command(&self) -> &'static [u8] {
        &[]
    }

    /// What to tell the user when bytes arrive but yield no pose.
    fn advice(&self) -> String {
        "check `kind`, `preset` and `baud`".into()
    }
}

pub enum TrackerEvent {
    Pose(TimedPose),
    /// Poses have stopped coming. The text gives the likely cause.
    Lost(String),
    /// Poses are coming again.
    Back,
}

/// An open tracker. Dropping it closes its port.
pub struct Tracker {
    pub input: PoseInput,
    /// What messages call this tracker.
    pub name: String,
    clock: Rc<dyn Clock>,
    /// False for a replayed track and for knobs, which may be silent for any length of time.
    can_be_lost: bool,
    lost: bool,
    last_pose_time: Option<Duration>,
    /// Tells the thread to end.
    closing: Arc<AtomicBool>,
    thread: Option<JoinHandle<()>>,
}

impl Tracker {
    /// A tracker that gives whatever poses are put into its [`PoseInput`], timed by `clock`.
    pub fn new(name: String, settings: &Settings, clock: Rc<dyn Clock>) -> Self {
        Self {
            input: PoseInput::new(settings),
            can_be_lost: !settings.is_sporadic(),
            lost: false,
            last_pose_time: None,
            closing: Arc::default(),
            thread: None,
            name,
            clock,
        }
    }

    /// Runs `feed` on a new thread. `feed` must return soon after the flag that it gets is set.
    fn fed_by(mut self, feed: impl FnOnce(PoseInput, &AtomicBool) + Send + 'static) -> Self {
        let input = self.input.clone();
        let closing = Arc::clone(&self.closing);
        self.thread = Some(std::thread::spawn(move || feed(input, &closing)));
        self
    }

    /// The clock that the poses are timed by.
    pub fn clock(&self) -> Rc<dyn Clock> {
        Rc::clone(&self.clock)
    }

    /// The time at which the tracker was first read, which is also when a replay begins.
    pub fn origin(&self) -> Duration {
        self.input.begin(self.clock.now())
    }

    pub fn is_lost(&self) -> bool {
        self.lost
    }

    /// What has happened since the last call.
    pub fn take_events(&mut self) -> Vec<TrackerEvent> {
        let origin = self.origin();
        let now = self.clock.now();
        let samples = self.input.take_samples();

        let mut events = Vec::new();
        if let Some(newest) = samples.last() {
            self.last_pose_time = Some(newest.time);
            if self.lost {
                self.lost = false;
                events.push(TrackerEvent::Back);
            }
        } else if self.can_be_lost && !self.lost && now > self.next_pose_deadline(origin) {
            self.lost = true;
            events.push(TrackerEvent::Lost(self.input.trouble()));
        }
        events.extend(samples.into_iter().map(TrackerEvent::Pose));
        events
    }

    fn next_pose_deadline(&self, origin: Duration) -> Duration {
        match self.last_pose_time {
            Some(time) => time + POSE_TIMEOUT,
            None => origin + FIRST_POSE_TIMEOUT,
        }
    }
}

impl Drop for Tracker {
    fn drop(&mut self) {
        self.closing.store(true, Ordering::Relaxed);
        for _ in 0..CLOSING_POLLS {
            if self.thread.as_ref().is_none_or(JoinHandle::is_finished) {
                break;
            }
            std::thread::sleep(POLL_INTERVAL);
        }
    }
}
