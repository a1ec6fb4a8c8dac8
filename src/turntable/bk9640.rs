//! The Brüel & Kjær 9640, with its 5997 controller behind a Prologix GPIB adapter.
//!
//! The controller sends no replies. It only raises the bus's service request line (SRQ) on arrival,
//! so this driver counts the angle. Moves are relative, since the manual does not say which way an
//! absolute move turns.

use std::time::{Duration, Instant};

use serialport::StopBits;

use super::serial::{REPLY_TIMEOUT, SerialLink};
use super::{DeviceAngle, Driver, Scale, Settings, Status};
use crate::clock::JobControl;
use crate::error::Result;

const BAUD: u32 = 115_200;

/// The speed in degrees per second for a rig file that gives no `speed`. The real table is faster,
/// so a timed wait is long enough.
const ASSUMED_SPEED: f64 = 8.0;

/// The time that a timed wait allows for accelerating and braking.
const RAMP_TIME: Duration = Duration::from_secs(2);

struct Move {
    to: f64,
    started: Instant,
    expected_duration: Duration,
    /// A raised SRQ line counts only after it has been low, since it may still be raised from the
    /// move before.
    srq_was_low: bool,
}

pub struct Bk9640 {
    link: SerialLink,
    /// The angle at which the table last stood still. It is `None` after a stop during a move.
    angle: Option<f64>,
    current_move: Option<Move>,
    /// Whether the controller has signalled the end of the latest move.
    confirmed: bool,
    speed: f64,
    timed_wait: bool,
    serial_poll: bool,
}

impl Bk9640 {
    pub fn open(settings: &Settings) -> Result<Self> {
        let mut link = SerialLink::open(settings, BAUD, StopBits::One, b'\n')?;
        // Commands that begin with `++` are for the adapter, and all others for the controller.
        link.send(&format!(
            "++mode 1\n++addr {}\n++auto 0\n++eoi 1\n++eos 3\n",
            settings.gpib_address
        ))?;
        read_srq(&mut link)?;
        link.send("Max_360 off\n")?;
        Ok(Self {
            link,
            angle: Some(0.0),
            current_move: None,
            confirmed: true,
            speed: settings.speed.unwrap_or(ASSUMED_SPEED),
            timed_wait: settings.timed_wait,
            serial_poll: settings.serial_poll,
        })
    }
}

/// Asks the adapter whether the SRQ line is raised.
fn read_srq(link: &mut SerialLink) -> Result<bool> {
    link.ask("++srq\n", |reply| match reply {
        "0" => Some(false),
        "1" => Some(true),
        _ => None,
    })
}

impl Driver for Bk9640 {
    fn scale(&self) -> Scale {
        Scale::Restarted
    }

    /// During a move, the angle is estimated from the time that has passed.
    fn status(&mut self) -> Result<Status> {
        let Some(mut angle) = self.angle else {
            return Err(self.link.error("was stopped, and cannot tell where"));
        };
        if let Some(current) = &mut self.current_move {
            let is_raised = read_srq(&mut self.link)?;
            if !is_raised {
                current.srq_was_low = true;
            }
            self.confirmed = is_raised && current.srq_was_low;
            let elapsed = current.started.elapsed();
            let share_done = elapsed.div_duration_f64(current.expected_duration).min(1.0);

            if self.confirmed || (self.timed_wait && share_done == 1.0) {
                angle = current.to;
                self.angle = Some(angle);
                self.current_move = None;
            } else {
                angle += share_done * (current.to - angle);
            }
        }
        Ok(Status {
            angle: DeviceAngle(angle),
            moving: self.current_move.is_some(),
            confirmed: self.confirmed,
        })
    }

    fn start(&mut self, from: DeviceAngle, to: DeviceAngle, _: &JobControl) -> Result<()> {
        // On other GPIB instruments a serial poll lowers the SRQ line, so that is tried here too.
        if self.serial_poll {
            self.link
                .exchange("++spoll\n", REPLY_TIMEOUT, |reply| reply.parse::<u8>().ok())?;
        }
        let degrees = (to.0 - from.0).round();
        self.link.send(&format!("Turn_rel {degrees}\nStart\n"))?;
        self.current_move = Some(Move {
            to: from.0 + degrees,
            started: Instant::now(),
            expected_duration: RAMP_TIME + Duration::from_secs_f64(degrees.abs() / self.speed),
            srq_was_low: false,
        });
        // The line is read at once, to see it low before a short move has ended.
        self.status()?;
        Ok(())
    }

    fn stop(&mut self) -> Result<()> {
        if self.current_move.is_some() {
            self.current_move = None;
            self.angle = None;
        }
        self.link.send("Stop\n")?;
        // The reply shows that the adapter has passed the stop on, before the port is closed.
        read_srq(&mut self.link)?;
        Ok(())
    }

    fn stuck_advice(&self) -> &'static str {
        "it has not signalled its arrival: check `gpib_address` and `speed`, or set `timed_wait = true`"
    }
}
