//! Turns the head for a procedure, if the rig has a table, and turns it back afterwards.

use std::rc::Rc;
use std::time::Duration;

use crate::clock::Clock;
use crate::error::{Cause, Result};
use crate::finding::{Code, Finding};
use crate::geometry::Yaw;
use crate::progress::{Notice, Progress};
use crate::rig::{Devices, Rig, TableNote};
use crate::turntable::{PriorState, TableLog, Turntable, TurntableKind};

pub struct HeadPositioner {
    /// `None` if the rig has no turntable.
    pub table: Option<Turntable>,
    /// The warning that was given if yaw 0 is not where an earlier command had it.
    pub moved_zero: Option<Finding>,
    clock: Rc<dyn Clock>,
    /// The time that the head needs to come to rest after a turn.
    settle: Duration,
    is_turned_by_hand: bool,
}

impl HeadPositioner {
    pub fn open(
        rig: &Rig,
        devices: &Devices,
        start: PriorState,
        progress: &dyn Progress,
    ) -> Result<Self> {
        let settings = &rig.turntable;
        let mut moved_zero = None;
        if matches!(start, PriorState::Fresh) && settings.kind.is_hardware() && !settings.home {
            moved_zero = warning_if_left_turned(rig);
            if let Some(head) = devices.mounted_head() {
                head.align();
            }
        }
        if let Some(warning) = &moved_zero {
            progress.notify(Notice::Warning(warning.clone()));
        }
        Ok(Self {
            moved_zero,
            table: devices.table(start, progress.control())?,
            clock: devices.clock(),
            settle: Duration::from_secs_f64(settings.settle),
            is_turned_by_hand: settings.kind == TurntableKind::Manual,
        })
    }

    /// Turns the head to `yaw`, and returns when it is at rest.
    pub fn face(
        &mut self,
        yaw: Yaw,
        log: &mut dyn TableLog,
        progress: &dyn Progress,
    ) -> Result<()> {
        let Some(table) = &mut self.table else {
            return Ok(());
        };
        table.turn(yaw, log, progress.control())?;
        self.clock
            .sleep_unless_cancelled(self.settle, progress.control())
    }

    /// Returns the table to yaw 0, and passes on the `result` of the procedure.
    ///
    /// The table also returns after a failure, with two exceptions. A request to stop is obeyed at
    /// once, and a table that has itself failed is left alone.
    pub fn finish<T>(
        self,
        result: Result<T>,
        log: &mut dyn TableLog,
        progress: &dyn Progress,
    ) -> Result<T> {
        let Some(mut table) = self.table else {
            return result;
        };
        if let Err(error) = &result
            && matches!(error.cause, Cause::Cancelled | Cause::Turntable)
        {
            return result;
        }

        if self.is_turned_by_hand && table.state().yaw != 0.0 {
            let message = "turn the head back to face the front";
            progress.warn(Code::TurnBack, message.to_owned());
        }
        let parked = table.park(log, progress.control());
        // If both have failed, the procedure's error is the one to report.
        let value = result?;
        parked?;
        Ok(value)
    }
}

/// A table that cannot find its home takes its present angle for yaw 0. The user should know if an
/// earlier command left it elsewhere.
fn warning_if_left_turned(rig: &Rig) -> Option<Finding> {
    let place = match TableNote::of(rig).read() {
        Ok(None) => return None,
        Ok(Some(state)) => format!("near yaw {:.0}", state.heading_for.unwrap_or(state.yaw)),
        Err(_) => "away from yaw 0".to_owned(),
    };
    let message = format!(
        "an earlier command left the table {place}, and where it stands now counts as yaw 0"
    );
    Some(Finding::new(Code::ZeroMoved, message))
}

/// The yaw nearest to `degrees` that the rig's table can step to, or `None` if that yaw is beyond
/// the table's limits. A rig without a table has only yaw 0.
pub fn nearest_yaw(rig: &Rig, degrees: f64) -> Option<Yaw> {
    let table = &rig.turntable;
    let stepped = (degrees / table.kind.step()).round() * table.kind.step();
    let reached = table.nearest_angle(stepped, 0.0).map(Yaw::from);
    reached.filter(|yaw| table.kind != TurntableKind::None || *yaw == Yaw::ZERO)
}
