//! The simulated head on a real or emulated turntable.
//!
//! The head turns as far as the controller's readings change, whatever yaw aurig believes. Like a
//! real head, it stays where it is between commands and when the controller restarts, so its angle is
//! kept in a file. Only if a move ends unseen does the head take the yaw that aurig then works out.

use std::cell::Cell;
use std::path::PathBuf;
use std::rc::Rc;

use serde::{Deserialize, Serialize};

use super::World;
use crate::clock::JobControl;
use crate::error::Result;
use crate::files;
use crate::geometry::wrap;
use crate::turntable::{self, DeviceAngle, Driver, Scale, Status};

const LARGEST_FILE: u64 = 1 << 16;

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
struct HeadState {
    /// The head's true yaw in degrees, or `None` if the simulator has lost track of it.
    yaw: Option<f64>,
    /// What the controller reads at that yaw.
    reading: f64,
    /// The reading at the goal of a move whose end has not been seen.
    goal: Option<f64>,
    /// The true yaw that the user has declared to be the front, until the head is mounted that way.
    declared_front: Option<f64>,
}

/// Clones share one head.
#[derive(Clone)]
pub struct MountedHead {
    state: Rc<Cell<HeadState>>,
    path: PathBuf,
    world: Rc<World>,
    /// The degrees of yaw per degree of the controller's reading.
    sign: f64,
    /// The degrees by which a reading may miss.
    tolerance: f64,
}

impl MountedHead {
    /// The head as the last command left it. Without a readable file, its yaw is unknown.
    pub fn load(path: PathBuf, world: Rc<World>, settings: &turntable::Settings) -> Self {
        let text = files::read_text(&path, LARGEST_FILE).unwrap_or_default();
        let state: HeadState = serde_json::from_str(&text).unwrap_or_default();
        Self {
            state: Rc::new(Cell::new(state)),
            sign: settings.sign(),
            tolerance: settings.reading_tolerance(),
            path,
            world,
        }
    }

    /// Wraps a driver that has just been opened, so that the head follows its table.
    pub fn watch(&self, driver: Box<dyn Driver>) -> WatchedDriver {
        if driver.scale() == Scale::Restarted {
            self.change(|state| state.restart());
        }
        WatchedDriver {
            head: self.clone(),
            has_reading: false,
            driver,
        }
    }

    pub fn place_if_unknown(&self, yaw: f64) {
        self.change(|state| state.yaw = state.yaw.or(Some(yaw)));
    }

    /// Notes that the user sees the head face the front at the table's present angle.
    pub fn declare_front(&self) {
        self.change(|state| state.declared_front = state.yaw);
    }

    /// Mounts the head so that it faces the front where the user has said that it does. This is for
    /// the start of new work only, since the head must not jump between two takes of a run.
    pub fn align(&self) {
        self.change(|state| {
            if let Some(front) = state.declared_front.take() {
                state.yaw = state.yaw.map(|yaw| yaw - front);
            }
        });
    }

    /// Follows a reading of the table at rest. `is_first` says that it is this command's first.
    fn follow(&self, reading: f64, is_first: bool) {
        let is_zero = |reading: f64| wrap(reading).abs() <= self.tolerance;
        self.change(|state| {
            // A controller that reads zero although it was not sent there has restarted.
            let expected = state.goal.unwrap_or(state.reading);
            let is_about_to_leave_zero = is_zero(state.reading) && !is_first;
            if is_zero(reading) && !is_zero(expected) && !is_about_to_leave_zero {
                state.restart();
            }
            // A reading may wrap at 360°, but whole turns make no difference to a head.
            let turned = wrap(reading - state.reading);
            state.yaw = state.yaw.map(|yaw| yaw + self.sign * turned);
            state.reading = reading;
            // A table may still report rest just after a move has been started.
            if turned != 0.0 {
                state.goal = None;
            }
        });
    }

    /// Changes the state, turns the head in the simulated room, and stores the state.
    fn change(&self, edit: impl FnOnce(&mut HeadState)) {
        let mut state = self.state.get();
        edit(&mut state);
        if let Some(yaw) = state.yaw {
            self.world.platter.borrow_mut().place(wrap(yaw));
        }
        if self.state.replace(state) != state
            && let Ok(json) = serde_json::to_vec(&state)
            && files::replace(&self.path, &json).is_err()
        {
            // Without the file, the next command finds the head at the yaw that aurig believes.
            let _ = std::fs::remove_file(&self.path);
        }
    }
}

impl HeadState {
    /// The controller counts from 0 again. Nothing tells how far an unfinished move has come.
    fn restart(&mut self) {
        if self.goal.take().is_some() {
            self.yaw = None;
        }
        self.reading = 0.0;
    }
}

/// A driver whose moves and readings turn a [`MountedHead`].
pub struct WatchedDriver {
    driver: Box<dyn Driver>,
    head: MountedHead,
    /// Whether the table has been read at rest since the driver was opened.
    has_reading: bool,
}

impl Driver for WatchedDriver {
    fn scale(&self) -> Scale {
        self.driver.scale()
    }

    fn status(&mut self) -> Result<Status> {
        let status = self.driver.status()?;
        if !status.moving {
            self.head.follow(status.angle.0, !self.has_reading);
            self.has_reading = true;
        }
        Ok(status)
    }

    fn start(&mut self, from: DeviceAngle, to: DeviceAngle, control: &JobControl) -> Result<()> {
        self.head.change(|state| state.goal = Some(to.0));
        self.driver.start(from, to, control)
    }

    fn stop(&mut self) -> Result<()> {
        self.driver.stop()
    }

    /// The home switch is at the front, which is the yaw that aurig then gives the head.
    fn home(&mut self, control: &JobControl) -> Result<()> {
        self.head.change(|state| *state = HeadState::default());
        self.driver.home(control)
    }

    fn stuck_advice(&self) -> &'static str {
        self.driver.stuck_advice()
    }
}
