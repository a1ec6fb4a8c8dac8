//! Opens a rig's devices, real or simulated. Each kind of device has its own file below this one.

mod card;
mod headphone_card;
mod real_time;
mod table;
mod tracking;

use std::rc::Rc;
use std::sync::Arc;

use super::Rig;
use crate::audio::Host;
use crate::audio::real_time::RealTimeLog;
use crate::clock::{Clock, WallClock};
use crate::monitor::Monitor;
use crate::sim::{self, World};
use crate::turntable::Person;

/// Opens the devices of one rig. Those that are simulated share a room and a clock.
pub struct Devices<'a> {
    rig: &'a Rig,
    world: Rc<World>,
    person: Rc<dyn Person>,
    monitor: Option<Arc<Monitor>>,
    real_time_log: Option<Rc<RealTimeLog>>,
}

impl<'a> Devices<'a> {
    pub fn new(rig: &'a Rig, person: Rc<dyn Person>, monitor: Option<Arc<Monitor>>) -> Self {
        let world = World::new();
        if let Some(monitor) = &monitor {
            // A simulated table stays where the last job left it, as a real one does.
            let left_at = monitor.bearings().table;
            world.platter.borrow_mut().place(left_at.unwrap_or(0.0));
            if let Some(speed) = monitor.simulation_speed {
                world.slow_to(speed);
            }
        }
        Self {
            rig,
            world,
            person,
            monitor,
            real_time_log: None,
        }
    }

    /// Lets real cards note in `log` how they run.
    pub fn with_real_time_log(mut self, log: Option<Rc<RealTimeLog>>) -> Self {
        self.real_time_log = log;
        self
    }

    /// The daemon's meters, if the daemon runs the job.
    pub fn monitor(&self) -> Option<Arc<Monitor>> {
        self.monitor.clone()
    }

    /// The clock that the sound card runs by, which is simulated if the card is.
    pub fn clock(&self) -> Rc<dyn Clock> {
        match self.rig.audio.host {
            Host::Sim => Rc::<World>::clone(&self.world),
            _ => Rc::new(WallClock),
        }
    }

    /// Tells the simulated room what the person has been asked to do. Real devices are not
    /// affected.
    pub fn simulate(&self, errand: sim::PersonAction) {
        self.world.perform(errand);
    }
}
