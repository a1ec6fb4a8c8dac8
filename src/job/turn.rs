//! `aurig turn`: moves the turntable, or says where it stands.

use std::path::PathBuf;

use super::{Context, Outcome};
use crate::error::Result;
use crate::measure::turn::{self, Turn, TurnOptions};
use crate::present::text;
use crate::rig::Rig;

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

    /// Turn by this number of degrees to the left
    #[arg(long, value_name = "DEGREES", allow_hyphen_values = true)]
    pub by: Option<f64>,

    /// Make the angle at which the table ends up yaw 0
    #[arg(long)]
    pub zero: bool,

    /// The yaw at which the turntable stands now, for when aurig cannot know it
    #[arg(long, value_name = "YAW", allow_hyphen_values = true)]
    pub table_at: Option<f64>,
}

pub fn run(request: &Request, context: &Context) -> Result<Outcome> {
    let rig = Rig::load(&request.rig)?;
    let turn = match request.yaw.or(request.to) {
        Some(yaw) => Some(Turn::To(yaw)),
        None => request.by.map(Turn::By),
    };
    let options = TurnOptions {
        turn,
        set_zero: request.zero,
        table_at: request.table_at,
    };
    let turned = turn::run(&rig, &options, &context.devices(&rig), &context.control)?;
    Outcome::new(&turned, text::measure::turned)
}
