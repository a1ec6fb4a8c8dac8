//! Opens the rig's turntable, and passes its angle on to whatever must follow it.

use std::rc::Rc;

use super::Devices;
use crate::clock::{JobControl, WallClock};
use crate::error::Result;
use crate::rig::TableNote;
use crate::sim::SimTable;
use crate::turntable::{self, Kind, Start, Table};

impl Devices<'_> {
    /// The turntable, homed or located, if the rig has one.
    pub fn table(&self, start: Start, control: &JobControl) -> Result<Option<Table>> {
        // A table may home as soon as it is opened, so a paused job must wait here.
        control.hold()?;
        let Some(mut table) = self.open_table(start, control)? else {
            return Ok(None);
        };
        if let Some(monitor) = self.monitor.clone() {
            table.dial = Box::new(move |yaw| monitor.bearings().table = Some(yaw));
            (table.dial)(table.whereabouts().yaw);
        }
        Ok(Some(table))
    }

    fn open_table(&self, start: Start, control: &JobControl) -> Result<Option<Table>> {
        let settings = &self.rig.turntable;
        let world = Rc::clone(&self.world);
        if settings.kind == Kind::Sim {
            let driver = SimTable::new(Rc::clone(&world), settings.speed, &self.rig.sim.faults);
            return Table::start(Box::new(driver), settings, world, start, control).map(Some);
        }

        let Some(driver) = turntable::connect(settings, &self.person, control)? else {
            return Ok(None);
        };
        let mut table = Table::start(driver, settings, Rc::new(WallClock), start, control)?;
        let note = settings.kind.is_hardware().then(|| TableNote::of(self.rig));
        table.witness = Box::new(move |state| {
            // The head of a simulated card follows a real table too.
            world.platter.borrow_mut().place(state.yaw);
            if let Some(note) = &note {
                note.write(state);
            }
        });
        Ok(Some(table))
    }
}
