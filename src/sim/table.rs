//! A simulated turntable, which takes time.

use std::rc::Rc;

use super::World;
use super::fault::{Fate, Fault, Kind};
use crate::clock::{Clock, JobControl};
use crate::error::{Error, Result};
use crate::turntable::{DeviceAngle, Driver, Scale, Status};

/// In degrees per second: the top speed of a Brüel & Kjær 9640.
const SPEED: f64 = 36.0;

/// Seconds that every move spends on its ramps.
const RAMPS: f64 = 0.4;

/// The part that turns. Times are seconds on the table's clock.
#[derive(Default)]
pub struct Platter {
    from: f64,
    to: f64,
    start: f64,
    end: f64,
    /// Degrees by which the head is off from what the table reads.
    pub slip: f64,
}

impl Platter {
    pub fn is_moving(&self, now: f64) -> bool {
        now < self.end
    }

    pub fn angle(&self, now: f64) -> f64 {
        if self.is_moving(now) {
            self.from
                + (self.to - self.from) * (now - self.start).max(0.0) / (self.end - self.start)
        } else {
            self.to
        }
    }

    /// Puts it at `angle` at once.
    pub fn place(&mut self, angle: f64) {
        (self.to, self.end) = (angle, 0.0);
    }
}

pub struct SimTable {
    world: Rc<World>,
    speed: f64,
    fate: Fate,
    silent: bool,
}

impl SimTable {
    pub fn new(world: Rc<World>, speed: Option<f64>, faults: &[Fault]) -> Self {
        Self {
            world,
            speed: speed.unwrap_or(SPEED),
            fate: Fate::new(faults),
            silent: false,
        }
    }

    fn now(&self) -> f64 {
        self.world.now().as_secs_f64()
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
        Ok(Status::read(
            DeviceAngle(platter.angle(self.now())),
            platter.is_moving(self.now()),
        ))
    }

    fn start(&mut self, _: DeviceAngle, to: DeviceAngle, _: &JobControl) -> Result<()> {
        let mut platter = self.world.platter.borrow_mut();
        for fault in self.fate.strike(to.0) {
            match fault.kind {
                Kind::TableSilent => self.silent = true,
                Kind::TableStuck => return Ok(()),
                Kind::TableSlip => platter.slip += fault.degrees(),
                _ => {}
            }
        }
        let (start, from) = (self.now(), platter.angle(self.now()));
        *platter = Platter {
            from,
            to: to.0,
            start,
            end: start + RAMPS + (to.0 - from).abs() / self.speed,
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
