//! Takes the raw poses of any tracker, applies the zero and the signs, and passes them on.
//!
//! The tracker's thread and the job share a [`PoseInput`], which has a lock. The audio thread reads
//! only the [`SharedPose`], which has none.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use nalgebra::UnitQuaternion;

use super::{Settings, TrackerKind};
use crate::geometry::{Point, Pose};

/// How many poses may wait to be collected. Beyond that the oldest are dropped.
const BACKLOG: usize = 1 << 16;

#[derive(Clone, Copy, Debug)]
pub struct TimedPose {
    /// When the pose arrived, on the tracker's clock.
    pub time: Duration,
    pub pose: Pose,
}

/// The head's newest yaw and place, which the audio thread can read without blocking.
#[derive(Clone, Default)]
pub struct SharedPose(Arc<PoseBits>);

#[derive(Default)]
struct PoseBits {
    /// The bits of an `f64`.
    yaw: AtomicU64,
    /// x and y as two `f32`, with all bits inverted. The initial 0 therefore reads as NaN, which
    /// means that no place is known.
    place: AtomicU64,
}

impl SharedPose {
    /// The yaw in degrees.
    pub fn yaw(&self) -> f64 {
        f64::from_bits(self.0.yaw.load(Ordering::Relaxed))
    }

    pub fn set_yaw(&self, yaw: f64) {
        self.0.yaw.store(yaw.to_bits(), Ordering::Relaxed);
    }

    /// x and y in metres, if the tracker has given them.
    pub fn place(&self) -> Option<[f64; 2]> {
        let [x, y]: [f32; 2] = bytemuck::cast(!self.0.place.load(Ordering::Relaxed));
        x.is_finite().then(|| [x.into(), y.into()])
    }

    fn set_place(&self, place: Point) {
        let Point([x, y, _]) = place;
        let bits: u64 = bytemuck::cast([x as f32, y as f32]);
        self.0.place.store(!bits, Ordering::Relaxed);
    }
}

#[derive(Default)]
struct State {
    /// Undoes the direction from which a compass counts. The head's orientation is
    /// `heading_correction` · raw orientation · `mounting_correction`.
    heading_correction: UnitQuaternion<f64>,
    /// Undoes the angle at which the sensor is mounted on the head.
    mounting_correction: UnitQuaternion<f64>,
    /// Whether the next pose becomes level and straight ahead.
    zero_requested: bool,
    latest_raw: Option<Pose>,
    /// The poses that have not yet been collected.
    samples: VecDeque<TimedPose>,
    /// When the tracker was first read.
    origin: Option<Duration>,
    /// Why no pose comes, if that is known.
    trouble: Option<String>,
    /// Whether a replay has given its last pose.
    ended: bool,
}

#[derive(Clone)]
pub struct PoseInput {
    pub shared_pose: SharedPose,
    /// The factors for yaw, pitch and roll, each 1 or −1.
    signs: [f64; 3],
    /// Whether the tracker's yaw counts from north or from some arbitrary direction, and not from
    /// the front of the room.
    is_compass: bool,
    state: Arc<Mutex<State>>,
}

impl PoseInput {
    pub(super) fn new(settings: &Settings) -> Self {
        let state = State {
            zero_requested: settings.zero.unwrap_or(settings.kind == TrackerKind::Razor),
            ..State::default()
        };
        Self {
            shared_pose: SharedPose::default(),
            signs: settings.signs(),
            is_compass: !settings.is_room_aligned(),
            state: Arc::new(Mutex::new(state)),
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Takes a pose as the tracker gave it at `time`.
    pub fn accept(&self, time: Duration, raw: Pose) {
        let mut state = self.state();
        state.latest_raw = Some(raw);
        state.trouble = None;
        let pose = self.publish(&mut state, raw);
        if state.samples.len() == BACKLOG {
            state.samples.pop_front();
        }
        state.samples.push_back(TimedPose { time, pose });
    }

    /// Makes the present pose level and straight ahead. If there is none yet, the first pose is.
    pub fn zero(&self) {
        let mut state = self.state();
        state.zero_requested = true;
        if let Some(raw) = state.latest_raw {
            self.publish(&mut state, raw);
        }
    }

    /// Corrects a raw pose, shows the result to the audio thread, and returns it.
    fn publish(&self, state: &mut State, raw: Pose) -> Pose {
        if state.zero_requested {
            state.zero_requested = false;
            let heading = if self.is_compass { -raw.yaw() } else { 0.0 };
            state.heading_correction = Pose::facing(heading).orientation;
            state.mounting_correction = (state.heading_correction * raw.orientation).inverse();
        }
        let pose = self.with_signs(Pose {
            orientation: state.heading_correction * raw.orientation * state.mounting_correction,
            ..raw
        });
        self.shared_pose.set_yaw(pose.yaw());
        if let Some(place) = pose.place {
            self.shared_pose.set_place(place);
        }
        pose
    }

    fn with_signs(&self, mut pose: Pose) -> Pose {
        if self.signs != [1.0; 3] {
            let angles = pose.angles();
            let signed = std::array::from_fn(|n| self.signs[n] * angles[n]);
            if let Some(flipped) = Pose::from_angles(signed) {
                pose.orientation = flipped.orientation;
            }
        }
        pose
    }

    /// Returns the origin of time. The first call sets the origin to `now`, and keeps only the
    /// newest of the earlier poses, as if that pose had just arrived.
    pub(super) fn begin(&self, now: Duration) -> Duration {
        let mut state = self.state();
        if let Some(origin) = state.origin {
            return origin;
        }
        let newest = state.samples.pop_back();
        state.samples.clear();
        if let Some(TimedPose { pose, .. }) = newest {
            state.samples.push_back(TimedPose { time: now, pose });
        }
        state.origin = Some(now);
        now
    }

    pub(super) fn origin(&self) -> Option<Duration> {
        self.state().origin
    }

    /// The poses since the last call.
    pub(super) fn take_samples(&self) -> Vec<TimedPose> {
        self.state().samples.drain(..).collect()
    }

    /// Notes why no pose comes. The next pose clears the note.
    pub(super) fn set_trouble(&self, trouble: String) {
        self.state().trouble = Some(trouble);
    }

    /// Why no pose comes, as far as that is known.
    pub fn trouble(&self) -> String {
        let known = self.state().trouble.clone();
        known.unwrap_or("nothing arrives".into())
    }

    /// Notes that a replay has given its last pose.
    pub(super) fn end(&self) {
        self.state().ended = true;
    }

    /// Whether a replay has given its last pose, and that pose has been collected.
    pub fn has_ended(&self) -> bool {
        let state = self.state();
        state.ended && state.samples.is_empty()
    }
}
