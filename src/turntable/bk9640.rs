//! The Brüel & Kjær 9640, with its 5997 controller behind a Prologix GPIB adapter.
//!
//! The controller cannot talk. It only raises the bus's SRQ line on arrival, so the angle is
//! counted here. Moves are relative, since the way that an absolute one takes is not documented.

use std::time::{Duration, Instant};

use serialport::StopBits;

use super::serial::{Link, REPLY};
use super::{DeviceAngle, Driver, Scale, Settings, Status};
use crate::clock::JobControl;
use crate::error::Result;

/// In degrees per second, for a rig file that gives no `speed`. The table is faster.
const SLOW: f64 = 8.0;

/// What a timed wait allows for the ramps.
const RAMPS: Duration = Duration::from_secs(2);

struct Move {
    to: f64,
    started: Instant,
    expected: Duration,
    /// A request counts only once the line has been low, or it may be that of the move before.
    seen_low: bool,
}

pub struct Bk9640 {
    link: Link,
    /// `None` after a stop in motion.
    angle: Option<f64>,
    moving: Option<Move>,
    confirmed: bool,
    speed: f64,
    timed_wait: bool,
    serial_poll: bool,
}

impl Bk9640 {
    pub fn open(settings: &Settings) -> Result<Self> {
        let mut link = Link::open(settings, 115_200, StopBits::One, b'\n')?;
        link.send(&format!(
            "++mode 1\n++addr {}\n++auto 0\n++eoi 1\n++eos 3\n",
            settings.gpib_address
        ))?;
        link.ask("++srq\n", request)?;
        link.send("Max_360 off\n")?;
        Ok(Self {
            link,
            angle: Some(0.0),
            moving: None,
            confirmed: true,
            speed: settings.speed.unwrap_or(SLOW),
            timed_wait: settings.timed_wait,
            serial_poll: settings.serial_poll,
        })
    }
}

impl Driver for Bk9640 {
    fn scale(&self) -> Scale {
        Scale::Restarted
    }

    /// In motion, the angle is what the clock suggests.
    fn status(&mut self) -> Result<Status> {
        let mut angle = self
            .angle
            .ok_or_else(|| self.link.error("was stopped, and cannot tell where"))?;
        if let Some(under_way) = &mut self.moving {
            let raised = self.link.ask("++srq\n", request)?;
            under_way.seen_low |= !raised;
            let share = under_way
                .started
                .elapsed()
                .div_duration_f64(under_way.expected)
                .min(1.0);
            self.confirmed = raised && under_way.seen_low;

            if self.confirmed || (self.timed_wait && share == 1.0) {
                angle = under_way.to;
                (self.angle, self.moving) = (Some(angle), None);
            } else {
                angle += share * (under_way.to - angle);
            }
        }
        Ok(Status {
            angle: DeviceAngle(angle),
            moving: self.moving.is_some(),
            confirmed: self.confirmed,
        })
    }

    fn start(&mut self, from: DeviceAngle, to: DeviceAngle, _: &JobControl) -> Result<()> {
        // On any other instrument, a serial poll withdraws the request.
        if self.serial_poll {
            self.link
                .exchange("++spoll\n", REPLY, |reply| reply.parse::<u8>().ok())?;
        }
        let degrees = (to.0 - from.0).round();
        self.link.send(&format!("Turn_rel {degrees}\nStart\n"))?;
        self.moving = Some(Move {
            to: from.0 + degrees,
            started: Instant::now(),
            expected: RAMPS + Duration::from_secs_f64(degrees.abs() / self.speed),
            seen_low: false,
        });
        // At once, before a short move has ended.
        self.status().map(drop)
    }

    fn stop(&mut self) -> Result<()> {
        if self.moving.take().is_some() {
            self.angle = None;
        }
        self.link.send("Stop\n")?;
        // The answer shows that the adapter has passed the stop on, before the port is closed.
        self.link.ask("++srq\n", request).map(drop)
    }

    fn stuck_advice(&self) -> &'static str {
        "it has not signalled its arrival: check `gpib_address` and `speed`, or set `timed_wait = true`"
    }
}

fn request(reply: &str) -> Option<bool> {
    ["0", "1"].contains(&reply).then(|| reply == "1")
}
