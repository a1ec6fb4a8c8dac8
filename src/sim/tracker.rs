//! A simulated tracker on the headphones, and the taps and turns of the head that move them.

use std::collections::VecDeque;
use std::f64::consts::TAU;
use std::time::Duration;

use super::World;
use crate::dsp::{noise, rise, seeded};
use crate::geometry::{Pose, wrap};
use crate::tracker::{PoseInput, Settings};

/// The delay and the rate of a good optical tracker.
const DEFAULT_DELAY_SECONDS: f64 = 0.005;
const DEFAULT_RATE_HERTZ: f64 = 120.0;

/// A tap turns the headphones at this speed, for this long.
const TAP_DEGREES_PER_SECOND: f64 = 150.0;
const TAP_SECONDS: f64 = 0.1;

/// After a tap the accelerometer rings with this peak, frequency and time constant.
const RINGING_PEAK: f64 = 0.3;
const RINGING_HERTZ: f64 = 700.0;
const RINGING_DECAY_SECONDS: f64 = 0.008;

/// A microphone hears a tap as a burst of noise with this peak and time constant.
const THUD_PEAK: f64 = 0.1;
const THUD_DECAY_SECONDS: f64 = 0.0015;

/// The ringing and the sound of a tap have died away after this time.
const TAP_OVER_SECONDS: f64 = 0.2;

/// A listener has finished any turn of the head within this time.
pub const LONGEST_TURN: Duration = Duration::from_secs(2);

/// A listener begins to turn the head after this time.
const REACTION_SECONDS: f64 = 0.3;

/// A turn of the head takes this time, and more for its size at this speed.
const SHORTEST_TURN_SECONDS: f64 = 0.3;
const TURN_DEGREES_PER_SECOND: f64 = 150.0;

/// The listener's latest turn of the head.
#[derive(Clone, Copy, Default)]
pub struct HeadTurn {
    from_yaw: f64,
    degrees: f64,
    /// When the listener was asked to turn, in seconds.
    asked_at: f64,
}

impl HeadTurn {
    /// The next turn, which goes from wherever the head points `now` to `yaw`.
    pub fn followed_by(self, yaw: f64, now: f64) -> Self {
        let from_yaw = self.yaw(now);
        Self {
            from_yaw,
            degrees: wrap(yaw - from_yaw),
            asked_at: now,
        }
    }

    fn yaw(self, time: f64) -> f64 {
        let elapsed = time - self.asked_at - REACTION_SECONDS;
        let duration = SHORTEST_TURN_SECONDS + self.degrees.abs() / TURN_DEGREES_PER_SECOND;
        self.from_yaw + self.degrees * rise(elapsed / duration)
    }
}

/// Taps on the headphones, which turn them to the left and to the right alternately.
#[derive(Default)]
pub struct Taps {
    /// The time of each tap in seconds.
    times: Vec<f64>,
}

impl Taps {
    /// Adds a tap 0.2 to 0.4 s after `now`, since a person needs a moment that varies.
    pub fn add_after(&mut self, now: f64) {
        let hesitation = 0.2 + 0.2 * seeded(self.times.len() as u64).f64();
        self.times.push(now + hesitation);
    }

    /// How far all taps together have turned the headphones by `time`.
    fn yaw(&self, time: f64) -> f64 {
        let speeds = [TAP_DEGREES_PER_SECOND, -TAP_DEGREES_PER_SECOND]
            .into_iter()
            .cycle();
        let turns = self
            .times
            .iter()
            .zip(speeds)
            .map(|(tap, speed)| speed * (time - tap).clamp(0.0, TAP_SECONDS));
        turns.sum()
    }

    /// The seconds since the latest tap, unless that tap has died away.
    fn age(&self, time: f64) -> Option<f64> {
        let age = time - self.times.iter().rfind(|tap| **tap <= time)?;
        (age < TAP_OVER_SECONDS).then_some(age)
    }

    /// The accelerometer's signal at `time`.
    pub fn acceleration(&self, time: f64) -> f32 {
        let Some(age) = self.age(time) else {
            return 0.0;
        };
        let envelope = (-age / RINGING_DECAY_SECONDS).exp();
        (RINGING_PEAK * (TAU * RINGING_HERTZ * age).sin() * envelope) as f32
    }

    /// What a microphone hears of the taps at `time`.
    pub fn sound(&self, time: f64, random: &mut fastrand::Rng) -> f32 {
        let Some(age) = self.age(time) else {
            return 0.0;
        };
        let envelope = THUD_PEAK * (-age / THUD_DECAY_SECONDS).exp();
        envelope as f32 * noise(random)
    }
}

/// A yaw that the tracker has measured, and not yet delivered.
struct DelayedYaw {
    /// When the yaw is delivered, in seconds.
    due: f64,
    yaw: f64,
}

/// Samples the headphones' yaw `rate` times a second, and delivers each pose to `input` `delay`
/// seconds later.
pub fn attach(world: &World, input: PoseInput, settings: &Settings) {
    let delay = settings.delay.unwrap_or(DEFAULT_DELAY_SECONDS);
    let rate = settings.rate.unwrap_or(DEFAULT_RATE_HERTZ);
    let mut next_sample = world.seconds();
    let mut queue = VecDeque::new();
    world.on_tick(move |world| {
        let now = world.seconds();
        while next_sample <= now {
            queue.push_back(DelayedYaw {
                due: next_sample + delay,
                yaw: headphone_yaw(world, next_sample),
            });
            next_sample += 1.0 / rate;
        }
        while let Some(DelayedYaw { due, yaw }) = queue.pop_front_if(|delayed| delayed.due <= now) {
            input.accept(Duration::from_secs_f64(due), Pose::facing(yaw));
        }
    });
}

/// The turntable, the taps and the listener all turn the headphones.
fn headphone_yaw(world: &World, time: f64) -> f64 {
    world.platter.borrow().angle(time)
        + world.taps.borrow().yaw(time)
        + world.head_turn.get().yaw(time)
}
