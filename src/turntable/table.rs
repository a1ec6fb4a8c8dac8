//! Turns the head to a yaw, within the limits, and returns only when the device has confirmed it.
//!
//! The logbook hears of a move before it begins. If that fails the table stays where it is, so
//! the last entry is always true.

use std::rc::Rc;
use std::time::Duration;

use super::zero::{self, Start, TableState};
use super::{DeviceAngle, Driver, Kind, Scale, Settings};
use crate::clock::{Clock, JobControl};
use crate::error::{Error, Result};
use crate::geometry::{Yaw, wrap};

/// GRBL asks not to be polled more often.
const POLL: Duration = Duration::from_millis(200);

/// What a table gets to come to rest, on top of its timeout.
const BRAKING: Duration = Duration::from_secs(5);

/// Longer moves are split, so that a reading that wraps is never ambiguous.
const LONGEST_LEG: f64 = 300.0;

/// Degrees outside its path at which a table counts as running away.
const ASTRAY: f64 = 5.0;

/// Degrees that count as progress: more than a reading flickers.
const PROGRESS: f64 = 0.15;

/// A smaller move is none. What some tables do with a move of no length is unknown.
const NO_MOVE: f64 = 0.051;

pub trait TableLog {
    fn record(&mut self, whereabouts: TableState) -> Result<()>;
}

/// For procedures that do not resume.
impl TableLog for () {
    fn record(&mut self, _: TableState) -> Result<()> {
        Ok(())
    }
}

pub struct Table {
    driver: Box<dyn Driver>,
    settings: Settings,
    /// What it waits on.
    pub clock: Rc<dyn Clock>,
    here: TableState,
    confirmed: bool,
    /// Told all that the logbook is, and of every arrival.
    pub witness: Box<dyn Fn(TableState)>,
    /// Shown the yaw whenever it is read, also on the way.
    pub dial: Box<dyn Fn(f64)>,
}

impl Table {
    /// Homes the table if its settings say so, and otherwise works out where it stands.
    pub fn start(
        mut driver: Box<dyn Driver>,
        settings: &Settings,
        clock: Rc<dyn Clock>,
        mut start: Start,
        cancel: &JobControl,
    ) -> Result<Self> {
        if settings.home {
            driver.home(cancel)?;
            start = Start::Fresh;
        }
        let angle = rest(driver.as_mut(), clock.as_ref(), settings)?;
        Ok(Self {
            here: zero::find(start, angle, driver.scale(), settings)?,
            driver,
            settings: settings.clone(),
            clock,
            confirmed: true,
            witness: Box::new(|_| ()),
            dial: Box::new(|_| ()),
        })
    }

    pub fn whereabouts(&self) -> TableState {
        self.here
    }

    /// Whether the device itself has confirmed the latest arrival.
    pub fn is_confirmed(&self) -> bool {
        self.confirmed
    }

    /// Makes where it stands yaw 0.
    pub fn set_zero(&mut self) {
        (self.here.yaw, self.here.assumed) = (0.0, false);
        self.announce(self.here);
    }

    fn announce(&self, whereabouts: TableState) {
        (self.witness)(whereabouts);
        (self.dial)(whereabouts.yaw);
    }

    fn log(&self, whereabouts: TableState, logbook: &mut dyn TableLog) -> Result<()> {
        logbook.record(whereabouts)?;
        self.announce(whereabouts);
        Ok(())
    }

    /// Notes that the assumed yaw has proved right, or that nothing depends on it.
    pub fn confirm_zero(&mut self, logbook: &mut dyn TableLog) -> Result<()> {
        self.here.assumed = false;
        self.log(self.here, logbook)
    }

    pub fn turn(
        &mut self,
        yaw: Yaw,
        logbook: &mut dyn TableLog,
        cancel: &JobControl,
    ) -> Result<()> {
        let goal = self.settings.reach(yaw.degrees(), self.here.yaw);
        let goal = goal
            .ok_or_else(|| Error::input(format!("yaw {yaw} is beyond the turntable's limits")))?;
        self.travel(goal, logbook, cancel)
    }

    /// Returns to yaw 0 the way it came, which unwinds the cables. Nobody is kept waiting for it.
    pub fn park(&mut self, logbook: &mut dyn TableLog, cancel: &JobControl) -> Result<()> {
        if self.settings.kind == Kind::Manual {
            return Ok(());
        }
        self.travel(0.0, logbook, cancel)
    }

    /// To a yaw that is not wrapped, which must lie within the limits.
    pub fn travel(
        &mut self,
        goal: f64,
        logbook: &mut dyn TableLog,
        cancel: &JobControl,
    ) -> Result<()> {
        cancel.hold()?;
        if self.settings.kind == Kind::Manual {
            self.driver
                .start(self.here.angle, DeviceAngle(goal), cancel)?;
            (self.here.yaw, self.here.angle) = (goal, DeviceAngle(goal));
        }
        self.check_unmoved()?;
        while (goal - self.here.yaw).abs() > NO_MOVE {
            let way = goal - self.here.yaw;
            let next = if way.abs() > LONGEST_LEG {
                self.here.yaw + way / 2.0
            } else {
                goal
            };
            cancel.check()?;
            self.log(
                TableState {
                    heading_for: Some(next),
                    ..self.here
                },
                logbook,
            )?;
            self.here.heading_for = Some(next);

            if let Err(error) = self.leg(next, cancel) {
                if self.brake(next).is_ok() {
                    // The first error is the one to tell, and the entry before stays true.
                    let _ = self.log(self.here, logbook);
                }
                return Err(error);
            }
            self.stand_at(next);
            self.log(self.here, logbook)?;
        }
        self.announce(self.here);
        Ok(())
    }

    fn check_unmoved(&mut self) -> Result<()> {
        let mut yaw = self.read_yaw()?;
        let slack = self.settings.slack();
        if (yaw - self.here.yaw).abs() > slack {
            // One reply may have been garbled into another number.
            yaw = self.read_yaw()?;
        }
        if self.here.heading_for.is_some() || (yaw - self.here.yaw).abs() > slack {
            let message = format!(
                "the turntable reads yaw {yaw:.1}, but was left at {:.1}",
                self.here.yaw
            );
            return Err(
                Error::turntable(message).help("check its power, and that nothing else drives it")
            );
        }
        Ok(())
    }

    fn read_yaw(&mut self) -> Result<f64> {
        let angle = self.driver.status()?.angle;
        Ok(self.yaw_of(angle, self.here.yaw))
    }

    fn leg(&mut self, goal: f64, cancel: &JobControl) -> Result<()> {
        let (midway, half) = (
            (self.here.yaw + goal) / 2.0,
            (goal - self.here.yaw).abs() / 2.0,
        );
        self.driver
            .start(self.here.angle, self.angle_of(goal), cancel)?;

        let (mut nearest, mut progressed) = (2.0 * half, self.clock.now());
        let mut strayed_before = false;
        loop {
            self.clock.pause(POLL, cancel)?;
            let status = self.driver.status()?;
            let yaw = self.yaw_of(status.angle, midway);
            (self.dial)(yaw);
            let left = (goal - yaw).abs();
            if !status.moving && left <= self.settings.slack() {
                self.confirmed = status.confirmed;
                return Ok(());
            }

            let failure = |what: &str| {
                Error::turntable(format!(
                    "the turntable {what} at yaw {yaw:.1}, on its way to {goal:.1}"
                ))
            };
            let strayed = (yaw - midway).abs() > half + ASTRAY;
            if std::mem::replace(&mut strayed_before, strayed) && strayed {
                return Err(failure("has strayed").help("check its controller and its cables"));
            } else if left < nearest - PROGRESS {
                (nearest, progressed) = (left, self.clock.now());
            } else if (self.clock.now() - progressed).as_secs_f64() > self.settings.timeout {
                return Err(failure("is stuck").help(self.driver.stuck_advice()));
            }
        }
    }

    /// Stops a move towards `goal`, and finds where that leaves the head.
    fn brake(&mut self, goal: f64) -> Result<()> {
        self.driver.stop()?;
        let angle = rest(self.driver.as_mut(), self.clock.as_ref(), &self.settings)?;
        let midway = (self.here.yaw + goal) / 2.0;
        let yaw = self.yaw_of(angle, midway);

        // A reading off the path, or of zero, may come from a controller that lost its power.
        let strayed = (yaw - midway).abs() > (goal - midway).abs() + self.settings.slack();
        self.here.assumed |= strayed || wrap(angle.0).abs() <= self.settings.slack();
        if !strayed {
            self.stand_at(yaw);
        }
        Ok(())
    }

    fn stand_at(&mut self, yaw: f64) {
        self.here = TableState {
            yaw,
            angle: self.angle_of(yaw),
            heading_for: None,
            assumed: self.here.assumed,
        };
    }

    fn angle_of(&self, yaw: f64) -> DeviceAngle {
        DeviceAngle(self.here.angle.0 + self.settings.sign() * (yaw - self.here.yaw))
    }

    /// Of the yaws that a wrapping reading may mean, this is the one nearest to `near`.
    fn yaw_of(&self, angle: DeviceAngle, near: f64) -> f64 {
        let yaw = self.here.yaw + self.settings.sign() * (angle.0 - self.here.angle.0);
        match self.driver.scale() {
            Scale::Wrapping => near + wrap(yaw - near),
            _ => yaw,
        }
    }
}

/// Waits until the table stands still, and reads the same twice. One that is finishing an earlier
/// run's move is stopped.
fn rest(driver: &mut dyn Driver, clock: &dyn Clock, settings: &Settings) -> Result<DeviceAngle> {
    let deadline = clock.now() + BRAKING + Duration::from_secs_f64(settings.timeout);
    let (mut stopped, mut last) = (false, None::<DeviceAngle>);
    while clock.now() < deadline {
        let status = driver.status()?;
        let before = std::mem::replace(&mut last, (!status.moving).then_some(status.angle));
        if !status.moving
            && before.is_some_and(|before| wrap(before.0 - status.angle.0).abs() < PROGRESS)
        {
            return Ok(status.angle);
        } else if status.moving && !std::mem::replace(&mut stopped, true) {
            driver.stop()?;
        }
        clock.sleep(POLL);
    }
    Err(Error::turntable("the turntable does not stop").help("switch it off"))
}
