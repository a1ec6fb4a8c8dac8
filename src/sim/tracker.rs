//! A simulated tracker on the headphones, and what moves them: taps, and a listener.

use std::collections::VecDeque;
use std::f64::consts::TAU;
use std::time::Duration;

use super::World;
use crate::clock::Clock;
use crate::dsp::{noise, rise, seeded};
use crate::geometry::{Pose, wrap};
use crate::tracker::{PoseInput, Settings};

/// In seconds and Hz, as of a good optical tracker.
const DELAY: f64 = 0.005;
const RATE: f64 = 120.0;

/// A tap turns the headphones at so many degrees a second, for so many seconds.
const KNOCK: (f64, f64) = (150.0, 0.1);

/// The peak, the frequency in Hz and the time constant in seconds of the accelerometer's ringing.
const RINGING: (f64, f64, f64) = (0.3, 700.0, 0.008);

/// The peak and the time constant of the tap's own sound at a microphone.
const THUD: (f64, f64) = (0.1, 0.0015);

/// A tap has died away after so many seconds.
const AFTERMATH: f64 = 0.2;

/// A listener has come to rest within this time.
pub const LONGEST_TURN: Duration = Duration::from_secs(2);

/// A listener's seconds to react and for the smallest turn, and the further degrees a second.
const TURNING: (f64, f64, f64) = (0.3, 0.3, 150.0);

/// A listener's last turn.
#[derive(Clone, Copy, Default)]
pub struct Neck {
    from: f64,
    by: f64,
    since: f64,
}

impl Neck {
    pub fn turning(self, to: f64, now: f64) -> Self {
        let from = self.yaw(now);
        Self {
            from,
            by: wrap(to - from),
            since: now,
        }
    }

    fn yaw(self, time: f64) -> f64 {
        let (reaction, shortest, speed) = TURNING;
        self.from
            + self.by * rise((time - self.since - reaction) / (shortest + self.by.abs() / speed))
    }
}

/// The times of the taps, in seconds. They turn to the left and to the right in turn.
#[derive(Default)]
pub struct Taps(Vec<f64>);

impl Taps {
    /// A person needs a moment, and never quite the same one.
    pub fn add_after(&mut self, now: f64) {
        let hesitation = 0.2 + 0.2 * seeded(self.0.len() as u64).f64();
        self.0.push(now + hesitation);
    }

    fn yaw(&self, time: f64) -> f64 {
        let (speed, lasting) = KNOCK;
        let turn =
            |(n, at): (usize, &f64)| [speed, -speed][n % 2] * (time - at).clamp(0.0, lasting);
        self.0.iter().enumerate().map(turn).sum()
    }

    fn age(&self, time: f64) -> Option<f64> {
        let age = time - self.0.iter().rfind(|at| **at <= time)?;
        (age < AFTERMATH).then_some(age)
    }

    pub fn acceleration(&self, time: f64) -> f32 {
        let (peak, hertz, decay) = RINGING;
        let ringing = |age: f64| peak * (TAU * hertz * age).sin() * (-age / decay).exp();
        self.age(time).map_or(0.0, ringing) as f32
    }

    pub fn sound(&self, time: f64, random: &mut fastrand::Rng) -> f32 {
        let (peak, decay) = THUD;
        self.age(time).map_or(0.0, |age| {
            (peak * (-age / decay).exp()) as f32 * noise(random)
        })
    }
}

/// Samples the headphones' yaw `rate` times a second, and delivers each pose `delay` seconds later.
pub fn attach(world: &World, inlet: PoseInput, settings: &Settings) {
    let (delay, rate) = (
        settings.delay.unwrap_or(DELAY),
        settings.rate.unwrap_or(RATE),
    );
    let (mut next, mut under_way) = (world.now().as_secs_f64(), VecDeque::new());
    world.on_tick(move |world| {
        let now = world.now().as_secs_f64();
        while next <= now {
            let yaw = world.platter.borrow().angle(next)
                + world.taps.borrow().yaw(next)
                + world.neck.get().yaw(next);
            under_way.push_back((next + delay, yaw));
            next += 1.0 / rate;
        }
        while let Some((due, yaw)) = under_way.pop_front_if(|(due, _)| *due <= now) {
            inlet.accept(Duration::from_secs_f64(due), Pose::facing(yaw));
        }
    });
}
