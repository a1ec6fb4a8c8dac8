//! Moves the turntable outside a run, or only says where it stands. The table is not turned back.

use serde::Serialize;

use crate::clock::JobControl;
use crate::error::{Error, Result};
use crate::rig::{Devices, Rig, TableNote};
use crate::stats::rounded;
use crate::turntable::{PriorState, TurntableKind};

/// A move of the table, in degrees to the left.
#[derive(Clone, Copy)]
pub enum Turn {
    To(f64),
    By(f64),
}

pub struct TurnOptions {
    pub turn: Option<Turn>,
    /// Whether the angle at which the table ends up becomes yaw 0.
    pub set_zero: bool,
    /// The yaw at which the user says that the table stands now.
    pub table_at: Option<f64>,
}

#[derive(Debug, Serialize)]
pub struct Turned {
    /// The yaw is not wrapped, so it also tells how the cables are wound.
    pub yaw: f64,
    /// False if only a timed wait says that the table has arrived.
    pub confirmed: bool,
}

pub fn run(
    rig: &Rig,
    options: &TurnOptions,
    devices: &Devices,
    control: &JobControl,
) -> Result<Turned> {
    check_options(rig, options)?;
    let table = devices.table(table_start(rig, options)?, control)?;
    let mut table = table.ok_or_else(|| Error::input("this rig has no turntable"))?;

    match options.turn {
        Some(Turn::To(yaw)) => table.turn(yaw.into(), &mut (), control)?,
        Some(Turn::By(degrees)) => {
            let target = table.state().yaw + degrees;
            let [low, high] = rig.turntable.limits;
            if !(low..=high).contains(&target) {
                return Err(rig.beyond_limits(target));
            }
            table.travel(target, &mut (), control)?;
        }
        None => table.confirm_zero(&mut ())?,
    }
    if options.set_zero {
        table.set_zero();
        if let Some(head) = devices.mounted_head() {
            head.declare_front();
        }
    }
    Ok(Turned {
        yaw: rounded(table.state().yaw, 3),
        confirmed: table.is_confirmed(),
    })
}

/// Refuses all that can be refused before the table is opened.
fn check_options(rig: &Rig, options: &TurnOptions) -> Result<()> {
    let settings = &rig.turntable;
    if settings.kind == TurntableKind::None {
        return Err(rig
            .source
            .error_at("turntable", "this rig has no turntable"));
    }
    if options.set_zero && settings.home {
        let message = "this table's zero is its home, so --zero cannot move it";
        return Err(rig.source.error_at("turntable.home", message));
    }
    rig.check_table_at(options.table_at)?;
    if let Some(Turn::To(degrees) | Turn::By(degrees)) = options.turn {
        rig.check_step(degrees)?;
    }
    if let Some(Turn::To(yaw)) = options.turn
        && settings.nearest_angle(yaw, 0.0).is_none()
    {
        return Err(rig.beyond_limits(yaw));
    }
    Ok(())
}

/// What is known of the table's angle before the move.
fn table_start(rig: &Rig, options: &TurnOptions) -> Result<PriorState> {
    if let Some(yaw) = options.table_at {
        return Ok(PriorState::Told(yaw));
    }
    // If nothing but a new zero is asked for, it does not matter where the old one was.
    if options.set_zero && options.turn.is_none() {
        return Ok(PriorState::Fresh);
    }
    let last_state = TableNote::of(rig).read()?;
    Ok(last_state.map_or(PriorState::Fresh, PriorState::Journal))
}
