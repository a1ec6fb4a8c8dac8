//! Opens the rig's turntable, and passes its angle on to whatever must follow it.

use std::rc::Rc;

use super::Devices;
use crate::clock::{JobControl, WallClock};
use crate::error::Result;
use crate::rig::TableNote;
use crate::sim::SimTable;
use crate::turntable::{self, PriorState, Turntable, TurntableKind};

impl Devices<'_> {
    /// The turntable, homed or located, if the rig has one.
    pub fn table(&self, start: PriorState, control: &JobControl) -> Result<Option<Turntable>> {
        // A table may home as soon as it is opened, so a paused job must wait here.
        control.wait_while_paused()?;
        let Some(mut table) = self.open_table(start, control)? else {
            return Ok(None);
        };
        if let Some(monitor) = self.monitor.clone() {
            table.on_yaw = Box::new(move |yaw| monitor.bearings().table = Some(yaw));
            (table.on_yaw)(table.state().yaw);
        }
        Ok(Some(table))
    }

    fn open_table(&self, start: PriorState, control: &JobControl) -> Result<Option<Turntable>> {
        let settings = &self.rig.turntable;
        let world = Rc::clone(&self.world);
        if settings.kind == TurntableKind::Sim {
            let driver = SimTable::new(Rc::clone(&world), settings.speed, &self.rig.sim.faults);
            return Turntable::start(Box::new(driver), settings, world, start, control).map(Some);
        }

        let Some(driver) = turntable::connect(settings, &self.person, control)? else {
            return Ok(None);
        };
        let mut table = Turntable::start(driver, settings, Rc::new(WallClock), start, control)?;
        let note = settings.kind.is_hardware().then(|| TableNote::of(self.rig));
        table.on_state = Box::new(move |state| {
            // The head of a simulated card follows a real table too.
            world.platter.borrow_mut().place(state.yaw);
            if let Some(note) = &note {
                note.write(state);
            }
        });
        Ok(Some(table))
    }
}
