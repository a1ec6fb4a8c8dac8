//! Turns the head to a yaw within the limits, and returns only when the device has confirmed it.
//!
//! Each move is written to a [`TableLog`] before it begins. If writing fails, the table stays where
//! it is, so the last entry in the log is always true.

use std::rc::Rc;
use std::time::Duration;

use super::zero::{self, PriorState, Reading, TableState};
use super::{DeviceAngle, Driver, Scale, Settings, TurntableKind};
use crate::clock::{Clock, JobControl};
use crate::error::{Error, Result};
use crate::geometry::{Yaw, wrap};

/// GRBL's manual asks that it is not polled more often than this.
const POLL_INTERVAL: Duration = Duration::from_millis(200);

/// The time that a table gets to come to rest, on top of its `timeout`.
const BRAKING_TIME: Duration = Duration::from_secs(5);

/// A move of more degrees is split into legs, so that a reading modulo 360 is never ambiguous.
const LONGEST_LEG: f64 = 300.0;

/// A table that is this many degrees outside its path counts as running away.
const STRAYING_MARGIN: f64 = 5.0;

/// The degrees that count as movement. A reading at rest flickers by less.
const LEAST_MOVEMENT: f64 = 0.15;

/// A move of at most this many degrees is skipped. What some tables do with a move of no length is
/// unknown.
const NEGLIGIBLE_MOVE: f64 = 0.051;

/// Stores the table's state, so that a run can resume after a crash.
pub trait TableLog {
    fn record(&mut self, state: TableState) -> Result<()>;
}

/// A log that stores nothing, for procedures that do not resume.
impl TableLog for () {
    fn record(&mut self, _: TableState) -> Result<()> {
        Ok(())
    }
}

pub struct Turntable {
    driver: Box<dyn Driver>,
    settings: Settings,
    /// The clock on which the table waits between polls.
    pub clock: Rc<dyn Clock>,
    state: TableState,
    confirmed: bool,
    /// Called with every state that is logged, and after every arrival.
    pub on_state: Box<dyn Fn(TableState)>,
    /// Called with the yaw whenever it is read, also during a move.
    pub on_yaw: Box<dyn Fn(f64)>,
}

impl Turntable {
    /// Homes the table if its settings say so, and otherwise works out where it stands. `noted` is
    /// the state in which the last command left the table, if that is known.
    pub fn start(
        mut driver: Box<dyn Driver>,
        settings: &Settings,
        clock: Rc<dyn Clock>,
        mut start: PriorState,
        noted: Option<TableState>,
        control: &JobControl,
    ) -> Result<Self> {
        if settings.home {
            driver.home(control)?;
            start = PriorState::Fresh;
        }
        let reading = Reading {
            angle: wait_for_rest(driver.as_mut(), clock.as_ref(), settings)?,
            scale: driver.scale(),
        };
        Ok(Self {
            state: zero::locate(start, noted, reading, settings)?,
            driver,
            settings: settings.clone(),
            clock,
            confirmed: true,
            on_state: Box::new(|_| ()),
            on_yaw: Box::new(|_| ()),
        })
    }

    pub fn state(&self) -> TableState {
        self.state
    }

    /// Whether the device itself has confirmed the latest arrival.
    pub fn is_confirmed(&self) -> bool {
        self.confirmed
    }

    /// Declares that the table stands at yaw 0.
    pub fn set_zero(&mut self) {
        self.state = self.state.zeroed_here();
        self.state.serial += 1;
        self.notify(self.state);
    }

    fn notify(&self, state: TableState) {
        (self.on_state)(state);
        (self.on_yaw)(state.yaw);
    }

    /// Logs the present state. The state is passed on even if logging fails, since it is true anyway.
    fn record(&mut self, log: &mut dyn TableLog) -> Result<()> {
        self.state.serial += 1;
        let logged = log.record(self.state);
        self.notify(self.state);
        logged
    }

    /// Notes that the assumed yaw has proved right, or that nothing depends on it.
    pub fn confirm_zero(&mut self, log: &mut dyn TableLog) -> Result<()> {
        self.state.assumed = false;
        self.record(log)
    }

    /// Turns to `yaw` by the shortest way within the limits.
    pub fn turn(&mut self, yaw: Yaw, log: &mut dyn TableLog, control: &JobControl) -> Result<()> {
        let Some(goal) = self.settings.nearest_angle(yaw.degrees(), self.state.yaw) else {
            return Err(Error::input(format!(
                "yaw {yaw} is beyond the turntable's limits"
            )));
        };
        self.travel(goal, log, control)
    }

    /// Returns to yaw 0 the way the table came, which unwinds the cables. A manual table stays where
    /// it is, so that the job does not wait for a person.
    pub fn park(&mut self, log: &mut dyn TableLog, control: &JobControl) -> Result<()> {
        if self.settings.kind == TurntableKind::Manual {
            return Ok(());
        }
        self.travel(0.0, log, control)
    }

    /// Turns to `goal`, which is a yaw that is not wrapped and must lie within the limits.
    pub fn travel(
        &mut self,
        goal: f64,
        log: &mut dyn TableLog,
        control: &JobControl,
    ) -> Result<()> {
        control.wait_while_paused()?;
        if self.settings.kind == TurntableKind::Manual {
            self.driver
                .start(self.state.angle, DeviceAngle(goal), control)?;
            self.state.yaw = goal;
            self.state.angle = DeviceAngle(goal);
        }
        self.check_unmoved()?;
        while (goal - self.state.yaw).abs() > NEGLIGIBLE_MOVE {
            let remaining = goal - self.state.yaw;
            let leg_goal = if remaining.abs() > LONGEST_LEG {
                self.state.yaw + remaining / 2.0
            } else {
                goal
            };
            control.check()?;
            self.travel_leg(leg_goal, log, control)?;
        }
        self.notify(self.state);
        Ok(())
    }

    /// Logs a move, makes it, and logs where it has ended.
    fn travel_leg(
        &mut self,
        goal: f64,
        log: &mut dyn TableLog,
        control: &JobControl,
    ) -> Result<()> {
        let under_way = TableState {
            heading_for: Some(goal),
            serial: self.state.serial + 1,
            ..self.state
        };
        log.record(under_way)?;
        self.state = under_way;
        self.notify(under_way);

        if let Err(error) = self.drive_to(goal, control) {
            if self.brake(goal).is_ok() {
                // If logging fails too, the entry before stays true, and the first error is the one
                // that matters to the user.
                let _ = self.record(log);
            }
            return Err(error);
        }
        self.set_at_rest(goal);
        self.record(log)
    }

    /// Fails unless the table still stands where it was left.
    fn check_unmoved(&mut self) -> Result<()> {
        let slack = self.settings.reading_tolerance();
        let left_at = self.state.yaw;
        let mut yaw = self.read_yaw()?;
        if (yaw - left_at).abs() > slack {
            // One reply may have been garbled into another number.
            yaw = self.read_yaw()?;
        }
        if self.state.heading_for.is_some() || (yaw - left_at).abs() > slack {
            let message = format!("the turntable reads yaw {yaw:.1}, but was left at {left_at:.1}");
            return Err(
                Error::turntable(message).help("check its power, and that nothing else drives it")
            );
        }
        Ok(())
    }

    fn read_yaw(&mut self) -> Result<f64> {
        let angle = self.driver.status()?.angle;
        Ok(self.yaw_of(angle, self.state.yaw))
    }

    /// Starts one move, and polls the table until it has arrived, strays or is stuck.
    fn drive_to(&mut self, goal: f64, control: &JobControl) -> Result<()> {
        let midway = (self.state.yaw + goal) / 2.0;
        let distance = (goal - self.state.yaw).abs();
        self.driver
            .start(self.state.angle, self.angle_of(goal), control)?;

        let mut least_remaining = distance;
        let mut last_progress = self.clock.now();
        let mut was_astray = false;
        loop {
            self.clock.sleep_unless_cancelled(POLL_INTERVAL, control)?;
            let status = self.driver.status()?;
            let yaw = self.yaw_of(status.angle, midway);
            (self.on_yaw)(yaw);
            let remaining = (goal - yaw).abs();
            if !status.moving && remaining <= self.settings.reading_tolerance() {
                self.confirmed = status.confirmed;
                return Ok(());
            }

            let failure = |what: &str| {
                Error::turntable(format!(
                    "the turntable {what} at yaw {yaw:.1}, on its way to {goal:.1}"
                ))
            };
            // A single reading off the path may be a garbled reply, so it takes two in a row.
            let is_astray = (yaw - midway).abs() > distance / 2.0 + STRAYING_MARGIN;
            if is_astray && was_astray {
                return Err(failure("has strayed").help("check its controller and its cables"));
            }
            was_astray = is_astray;

            if remaining < least_remaining - LEAST_MOVEMENT {
                least_remaining = remaining;
                last_progress = self.clock.now();
            } else if (self.clock.now() - last_progress).as_secs_f64() > self.settings.timeout {
                return Err(failure("is stuck").help(self.driver.stuck_advice()));
            }
        }
    }

    /// Stops a move towards `goal`, and finds where that leaves the head.
    fn brake(&mut self, goal: f64) -> Result<()> {
        self.driver.stop()?;
        let angle = wait_for_rest(self.driver.as_mut(), self.clock.as_ref(), &self.settings)?;
        let midway = (self.state.yaw + goal) / 2.0;
        let yaw = self.yaw_of(angle, midway);

        // A reading off the path, or of zero, may come from a controller that lost its power.
        let slack = self.settings.reading_tolerance();
        let is_astray = (yaw - midway).abs() > (goal - midway).abs() + slack;
        let reads_zero = wrap(angle.0).abs() <= slack;
        if is_astray || reads_zero {
            self.state.assumed = true;
        }
        if !is_astray {
            self.set_at_rest(yaw);
        }
        Ok(())
    }

    fn set_at_rest(&mut self, yaw: f64) {
        self.state = TableState {
            yaw,
            angle: self.angle_of(yaw),
            heading_for: None,
            ..self.state
        };
    }

    fn angle_of(&self, yaw: f64) -> DeviceAngle {
        DeviceAngle(self.state.angle.0 + self.settings.sign() * (yaw - self.state.yaw))
    }

    /// The yaw at which the device reads `angle`. A reading modulo 360 may mean several yaws, of
    /// which the one nearest to `near` is chosen.
    fn yaw_of(&self, angle: DeviceAngle, near: f64) -> f64 {
        let yaw = self.state.yaw + self.settings.sign() * (angle.0 - self.state.angle.0);
        match self.driver.scale() {
            Scale::Wrapping => near + wrap(yaw - near),
            _ => yaw,
        }
    }
}

/// Waits until the table stands still and gives the same reading twice, and returns that reading.
/// A table that is still moving, such as for an earlier run, is told once to stop.
fn wait_for_rest(
    driver: &mut dyn Driver,
    clock: &dyn Clock,
    settings: &Settings,
) -> Result<DeviceAngle> {
    let deadline = clock.now() + BRAKING_TIME + Duration::from_secs_f64(settings.timeout);
    let mut stop_sent = false;
    let mut angle_at_rest: Option<DeviceAngle> = None;
    while clock.now() < deadline {
        let status = driver.status()?;
        if status.moving {
            angle_at_rest = None;
            if !stop_sent {
                driver.stop()?;
                stop_sent = true;
            }
        } else {
            if let Some(previous) = angle_at_rest
                && wrap(previous.0 - status.angle.0).abs() < LEAST_MOVEMENT
            {
                return Ok(status.angle);
            }
            angle_at_rest = Some(status.angle);
        }
        clock.sleep(POLL_INTERVAL);
    }
    Err(Error::turntable("the turntable does not stop").help("switch it off"))
}
