//! A simulated turntable, whose moves take simulated time.

use std::rc::Rc;

use super::World;
use super::fault::{Fault, FaultKind, FaultSchedule};
use crate::clock::JobControl;
use crate::error::{Error, Result};
use crate::turntable::{DeviceAngle, Driver, Scale, Status};

/// The top speed of a Brüel & Kjær 9640, in degrees per second.
const DEFAULT_SPEED: f64 = 36.0;

/// The time that every move spends on accelerating and braking.
const RAMP_SECONDS: f64 = 0.4;

/// The part of the table that turns, described by its latest move. That move goes from the angle
/// `from` at the time `start` to the angle `to` at the time `end`, in degrees and seconds.
#[derive(Default)]
pub struct Platter {
    from: f64,
    to: f64,
    start: f64,
    end: f64,
    /// The degrees by which the head's yaw differs from the table's reading.
    pub slip: f64,
}

impl Platter {
    pub fn is_moving(&self, now: f64) -> bool {
        now < self.end
    }

    pub fn angle(&self, now: f64) -> f64 {
        if self.is_moving(now) {
            let elapsed = (now - self.start).max(0.0);
            self.from + (self.to - self.from) * elapsed / (self.end - self.start)
        } else {
            self.to
        }
    }

    /// Puts the platter at `angle` at once.
    pub fn place(&mut self, angle: f64) {
        self.to = angle;
        self.end = 0.0;
    }
}

pub struct SimTable {
    world: Rc<World>,
    speed: f64,
    fault_schedule: FaultSchedule,
    /// Whether the table has stopped answering.
    silent: bool,
}

impl SimTable {
    pub fn new(world: Rc<World>, speed: Option<f64>, faults: &[Fault]) -> Self {
        Self {
            world,
            speed: speed.unwrap_or(DEFAULT_SPEED),
            fault_schedule: FaultSchedule::new(faults),
            silent: false,
        }
    }
}

impl Driver for SimTable {
    fn scale(&self) -> Scale {
        Scale::Absolute
    }

    fn status(&mut self) -> Result<Status> {
        if self.silent {
            return Err(Error::turntable("the simulated turntable does not answer"));
        }
        let platter = self.world.platter.borrow();
        let now = self.world.seconds();
        Ok(Status::read(
            DeviceAngle(platter.angle(now)),
            platter.is_moving(now),
        ))
    }

    fn start(&mut self, _: DeviceAngle, to: DeviceAngle, _: &JobControl) -> Result<()> {
        let mut platter = self.world.platter.borrow_mut();
        for fault in self.fault_schedule.next_faults(to.0) {
            match fault.kind {
                FaultKind::TableSilent => self.silent = true,
                FaultKind::TableStuck => return Ok(()),
                FaultKind::TableSlip => platter.slip += fault.degrees(),
                _ => {}
            }
        }
        let start = self.world.seconds();
        let from = platter.angle(start);
        *platter = Platter {
            from,
            to: to.0,
            start,
            end: start + RAMP_SECONDS + (to.0 - from).abs() / self.speed,
            slip: platter.slip,
        };
        Ok(())
    }

    fn stop(&mut self) -> Result<()> {
        let angle = self.status()?.angle;
        self.world.platter.borrow_mut().place(angle.0);
        Ok(())
    }

    fn home(&mut self, _: &JobControl) -> Result<()> {
        self.world.platter.borrow_mut().place(0.0);
        Ok(())
    }
}
