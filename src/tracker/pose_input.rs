//! Where every tracker's poses go, to be zeroed and passed on.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use nalgebra::UnitQuaternion;

use super::{Kind, Settings};
use crate::geometry::{Point, Pose};

/// Older poses than the last so many are dropped if nobody asks for them.
const BACKLOG: usize = 1 << 16;

#[derive(Clone, Copy, Debug)]
pub struct Sample {
    /// When it arrived.
    pub time: Duration,
    pub pose: Pose,
}

/// The newest yaw in degrees, and the newest place, for the audio thread.
#[derive(Clone, Default)]
pub struct SharedPose(Arc<[AtomicU64; 2]>);

impl SharedPose {
    pub fn yaw(&self) -> f64 {
        f64::from_bits(self.0[0].load(Ordering::Relaxed))
    }

    pub fn set(&self, yaw: f64) {
        self.0[0].store(yaw.to_bits(), Ordering::Relaxed);
    }

    /// x and y in metres. They are kept as two floats with their bits inverted, so that 0 is no number.
    pub fn place(&self) -> Option<[f64; 2]> {
        let [x, y]: [f32; 2] = bytemuck::cast(!self.0[1].load(Ordering::Relaxed));
        x.is_finite().then(|| [x.into(), y.into()])
    }

    fn stand(&self, Point([x, y, _]): Point) {
        self.0[1].store(
            !bytemuck::cast::<_, u64>([x as f32, y as f32]),
            Ordering::Relaxed,
        );
    }
}

#[derive(Default)]
struct State {
    /// The head is `before` · raw · `after`.
    before: UnitQuaternion<f64>,
    after: UnitQuaternion<f64>,
    zero_wanted: bool,
    raw: Option<Pose>,
    samples: VecDeque<Sample>,
    origin: Option<Duration>,
    trouble: Option<String>,
    ended: bool,
}

#[derive(Clone)]
pub struct PoseInput {
    pub gaze: SharedPose,
    /// Of yaw, pitch and roll.
    signs: [f64; 3],
    /// Whether its yaw counts from north or from anywhere, and not from the front of the room.
    compass: bool,
    state: Arc<Mutex<State>>,
}

impl PoseInput {
    pub(super) fn new(settings: &Settings) -> Self {
        let compass = !settings.is_room_aligned();
        let state = State {
            zero_wanted: settings.zero.unwrap_or(settings.kind == Kind::Razor),
            ..State::default()
        };
        Self {
            gaze: SharedPose::default(),
            signs: settings.signs(),
            state: Arc::new(Mutex::new(state)),
            compass,
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn accept(&self, time: Duration, raw: Pose) {
        let mut state = self.state();
        (state.raw, state.trouble) = (Some(raw), None);
        let pose = self.publish(&mut state, raw);
        if state.samples.len() == BACKLOG {
            state.samples.pop_front();
        }
        state.samples.push_back(Sample { time, pose });
    }

    /// Makes the present pose, or else the first to come, level and straight ahead.
    pub fn zero(&self) {
        let mut state = self.state();
        state.zero_wanted = true;
        if let Some(raw) = state.raw {
            self.publish(&mut state, raw);
        }
    }

    fn publish(&self, state: &mut State, raw: Pose) -> Pose {
        if std::mem::take(&mut state.zero_wanted) {
            // The room's heading is undone before the turn, and an askew mounting after it.
            state.before = Pose::facing(if self.compass { -raw.yaw() } else { 0.0 }).turn;
            state.after = (state.before * raw.turn).inverse();
        }
        let mut pose = Pose {
            turn: state.before * raw.turn * state.after,
            ..raw
        };
        if self.signs != [1.0; 3] {
            let angles = pose.angles();
            let flipped = Pose::from_angles([0, 1, 2].map(|n| self.signs[n] * angles[n]));
            pose.turn = flipped.unwrap_or(pose).turn;
        }
        self.gaze.set(pose.yaw());
        pose.place.inspect(|own| self.gaze.stand(*own));
        pose
    }

    /// The first call sets the origin, and drops all but the newest pose from before it.
    pub(super) fn begin(&self, now: Duration) -> Duration {
        let mut state = self.state();
        if state.origin.is_none() {
            let newest = state.samples.pop_back().map(|sample| Sample {
                time: now,
                ..sample
            });
            state.samples = newest.into_iter().collect();
        }
        *state.origin.get_or_insert(now)
    }

    pub(super) fn origin(&self) -> Option<Duration> {
        self.state().origin
    }

    pub(super) fn take(&self) -> Vec<Sample> {
        self.state().samples.drain(..).collect()
    }

    pub(super) fn complain(&self, trouble: String) {
        self.state().trouble = Some(trouble);
    }

    /// Why no pose comes, as far as that is known.
    pub fn trouble(&self) -> String {
        let known = self.state().trouble.clone();
        known.unwrap_or("nothing arrives".into())
    }

    pub(super) fn end(&self) {
        self.state().ended = true;
    }

    /// Whether a replay has given its last pose, and that has been taken.
    pub fn has_ended(&self) -> bool {
        let state = self.state();
        state.ended && state.samples.is_empty()
    }
}
