//! Opens the rig's turntable, and passes its angle on to whatever must follow it.

use std::cell::Cell;
use std::rc::Rc;

use super::Devices;
use crate::audio::Host;
use crate::clock::{JobControl, WallClock};
use crate::error::Result;
use crate::finding::Code;
use crate::input_warnings;
use crate::rig::TableNote;
use crate::sim::{MountedHead, SimTable};
use crate::turntable::{self, Driver, PriorState, TableState, Turntable, TurntableKind};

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

    /// The simulated head, if the rig has a simulated sound card and a real table.
    pub fn mounted_head(&self) -> Option<MountedHead> {
        let settings = &self.rig.turntable;
        if self.rig.audio.host != Host::Sim || !settings.kind.is_hardware() {
            return None;
        }
        let path = self.rig.calibration_path("simulated-head.json");
        Some(MountedHead::load(path, Rc::clone(&self.world), settings))
    }

    fn open_table(&self, start: PriorState, control: &JobControl) -> Result<Option<Turntable>> {
        let settings = &self.rig.turntable;
        let world = Rc::clone(&self.world);
        if settings.kind == TurntableKind::Sim {
            let driver = SimTable::new(Rc::clone(&world), settings.speed, &self.rig.sim.faults);
            return Turntable::start(Box::new(driver), settings, world, start, None, control)
                .map(Some);
        }

        let noted = self.noted_state(start)?;
        let Some(driver) = turntable::connect(settings, &self.person, control)? else {
            return Ok(None);
        };
        let head = self.mounted_head();
        let driver: Box<dyn Driver> = match &head {
            Some(head) => Box::new(head.watch(driver)),
            None => driver,
        };
        let clock = Rc::new(WallClock);
        let mut table = Turntable::start(driver, settings, clock, start, noted, control)?;
        if let Some(head) = &head {
            head.place_if_unknown(table.state().yaw);
        }

        let note = settings.kind.is_hardware().then(|| TableNote::of(self.rig));
        let has_warned = Cell::new(false);
        table.on_state = Box::new(move |state| {
            // A simulated person turns the head as asked. A simulated tracker on a real head has no
            // better source for its yaw either.
            if head.is_none() {
                world.platter.borrow_mut().place(state.yaw);
            }
            if let Some(note) = &note {
                write_note(note, state, &has_warned);
            }
        });
        Ok(Some(table))
    }

    /// The state in which the last command left the table. A note that cannot be read is an error
    /// only where the table's yaw depends on it.
    fn noted_state(&self, start: PriorState) -> Result<Option<TableState>> {
        let settings = &self.rig.turntable;
        if !settings.kind.is_hardware() {
            return Ok(None);
        }
        let noted = TableNote::of(self.rig).read_latest();
        if matches!(start, PriorState::Journal(_)) && !settings.home {
            return noted;
        }
        Ok(noted.unwrap_or_default())
    }
}

/// A failure does not end the command, since a run also has its journal.
fn write_note(note: &TableNote, state: TableState, has_warned: &Cell<bool>) {
    if let Err(why) = note.write(state)
        && !has_warned.replace(true)
    {
        let message =
            format!("other commands will not know where this one leaves the table: {why}");
        input_warnings::warn(Code::ZeroAssumed, message);
    }
}
