//! Moves the table by hand.

use std::path::PathBuf;

use serde::Serialize;

use super::Context;
use super::Outcome;
use crate::error::{Error, Result};
use crate::progress::Progress;
use crate::rig::{Rig, TableNote};
use crate::stats::rounded;
use crate::turntable::{Kind, Start};

#[derive(Clone, Debug, clap::Args)]
#[group(id = "turn")]
pub struct Request {
    /// The rig file
    pub rig: PathBuf,

    /// The same as --yaw
    #[arg(value_name = "YAW", allow_negative_numbers = true, conflicts_with_all = ["yaw", "by"])]
    pub to: Option<f64>,

    /// Turn to this yaw [default: only say where the table stands]
    #[arg(long, allow_hyphen_values = true, conflicts_with = "by")]
    pub yaw: Option<f64>,

    /// Turn by so many degrees to the left
    #[arg(long, value_name = "DEGREES", allow_hyphen_values = true)]
    pub by: Option<f64>,

    /// Make where it ends up yaw 0
    #[arg(long)]
    pub zero: bool,

    /// The yaw at which the turntable stands now, for when aurig cannot know it
    #[arg(long, value_name = "YAW", allow_hyphen_values = true)]
    pub table_at: Option<f64>,
}

#[derive(Debug, Serialize)]
pub struct Turned {
    /// Not wrapped, so it also tells how the cables are wound.
    pub yaw: f64,
    /// False if only a timed wait says that it has arrived.
    pub confirmed: bool,
}

pub fn run(request: &Request, context: &Context) -> Result<Outcome> {
    let turned = turn_table(request, context)?;
    Outcome::new(&turned, |rows, turned| {
        let doubt = if turned.confirmed {
            ""
        } else {
            ", unconfirmed"
        };
        rows.add("Yaw", format!("{}{doubt}", turned.yaw));
    })
}

pub fn turn_table(request: &Request, context: &Context) -> Result<Turned> {
    let rig = Rig::load(&request.rig)?;
    let (settings, yaw) = (&rig.turntable, request.yaw.or(request.to));
    let [low, high] = settings.limits;

    if settings.kind == Kind::None {
        return Err(rig.source.blame("turntable", "this rig has no turntable"));
    } else if request.zero && settings.home {
        return Err(rig.source.blame(
            "turntable.home",
            "this table's zero is its home, so --zero cannot move it",
        ));
    }
    rig.check_table_at(request.table_at)?;
    yaw.into_iter()
        .chain(request.by)
        .try_for_each(|degrees| rig.check_step(degrees))?;
    if let Some(yaw) = yaw.filter(|yaw| settings.reach(*yaw, 0.0).is_none()) {
        return Err(rig.beyond_limits(yaw));
    }

    let start = match request.table_at {
        Some(yaw) => Start::Told(yaw),
        // Nothing but a new zero is asked for, so it does not matter where the old one was.
        None if request.zero && yaw.or(request.by).is_none() => Start::Fresh,
        None => TableNote::of(&rig)
            .read()?
            .map_or(Start::Fresh, Start::Journal),
    };
    let table = context.devices(&rig).table(start, context.control())?;
    let mut table = table.ok_or_else(|| Error::input("this rig has no turntable"))?;

    let here = table.whereabouts().yaw;
    match (yaw, request.by) {
        (Some(yaw), _) => table.turn(yaw.into(), &mut (), context.control())?,
        (_, Some(by)) if (low..=high).contains(&(here + by)) => {
            table.travel(here + by, &mut (), context.control())?
        }
        (_, Some(by)) => return Err(rig.beyond_limits(here + by)),
        _ => table.confirm_zero(&mut ())?,
    }
    if request.zero {
        table.set_zero();
    }
    Ok(Turned {
        yaw: rounded(table.whereabouts().yaw, 3),
        confirmed: table.is_confirmed(),
    })
}
