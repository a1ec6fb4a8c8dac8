//! Turns the head for a procedure, if the rig has a table, and turns it back afterwards.

use std::rc::Rc;
use std::time::Duration;

use crate::clock::Clock;
use crate::error::{Cause, Result};
use crate::finding::Code;
use crate::geometry::Yaw;
use crate::progress::Progress;
use crate::rig::{Devices, Rig, TableNote};
use crate::turntable::{Kind, Start, Table, TableLog};

pub struct HeadPositioner {
    pub table: Option<Table>,
    clock: Rc<dyn Clock>,
    settle: Duration,
    by_hand: bool,
}

impl HeadPositioner {
    pub fn open(
        rig: &Rig,
        devices: &Devices,
        start: Start,
        progress: &dyn Progress,
    ) -> Result<Self> {
        let settings = &rig.turntable;
        if matches!(start, Start::Fresh)
            && settings.kind.is_hardware()
            && !settings.home
            && let Ok(Some(left)) = TableNote::of(rig).read()
        {
            let message = format!(
                "an earlier command left the table near yaw {:.0}, and where it stands now counts as yaw 0",
                left.heading_for.unwrap_or(left.yaw)
            );
            progress.warn(Code::ZeroMoved, message);
        }
        Ok(Self {
            table: devices.table(start, progress.control())?,
            clock: devices.clock(),
            settle: Duration::from_secs_f64(settings.settle),
            by_hand: settings.kind == Kind::Manual,
        })
    }

    /// Returns when the head is at rest at `yaw`.
    pub fn face(
        &mut self,
        yaw: Yaw,
        logbook: &mut dyn TableLog,
        progress: &dyn Progress,
    ) -> Result<()> {
        let Some(table) = &mut self.table else {
            return Ok(());
        };
        table.turn(yaw, logbook, progress.control())?;
        self.clock.pause(self.settle, progress.control())
    }

    /// Returns the table to yaw 0, whatever the `result`, with two exceptions: stop means now, and
    /// a table that has failed is left alone.
    pub fn finish<T>(
        self,
        result: Result<T>,
        logbook: &mut dyn TableLog,
        progress: &dyn Progress,
    ) -> Result<T> {
        let stays = result
            .as_ref()
            .is_err_and(|error| matches!(error.cause, Cause::Cancelled | Cause::Turntable));
        let Some(mut table) = self.table.filter(|_| !stays) else {
            return result;
        };
        if self.by_hand && table.whereabouts().yaw != 0.0 {
            progress.warn(
                Code::TurnBack,
                "turn the head back to face the front".to_owned(),
            );
        }
        let parked = table.park(logbook, progress.control());
        result.and_then(|value| parked.map(|()| value))
    }
}

/// The yaw nearest to `degrees` that the rig's table can turn to, if it is within its limits.
pub fn nearest_yaw(rig: &Rig, degrees: f64) -> Option<Yaw> {
    let table = &rig.turntable;
    let stepped = (degrees / table.kind.step()).round() * table.kind.step();
    let reached = table.reach(stepped, 0.0).map(Yaw::from);
    reached.filter(|yaw| table.kind != Kind::None || *yaw == Yaw::ZERO)
}
