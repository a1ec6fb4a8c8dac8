//! Listening tests: from the researcher's file to a sitting, and from the sittings to a report.
//!
//! ```text
//! file → design (conditions) → cast (their sounds and levels) → order → sitting → folder → report
//! ```
//!
//! A [`procedure::Procedure`] says what a trial plays and asks, and what the answers mean. All else
//! is shared. The listener is shown only a [`Screen`], which names no condition.

mod block_playback;
mod design;
mod figures;
mod file;
mod folder;
mod levels;
mod order;
mod prepared;
mod presenter;
mod procedure;
pub mod report;
mod screen;
mod simulated;
mod sitting;
mod stimulus;
mod study;
mod tables;
#[cfg(test)]
mod tests;
mod trial;

use std::path::PathBuf;

use serde::Serialize;

pub use screen::{Field, Phase, Screen};

use self::design::Design;
use self::folder::Folder;
use self::prepared::PreparedExperiment;
use self::sitting::Sitting;
use crate::audio::Host;
use crate::error::{Cause, Error, Result};
use crate::finding::Code;
use crate::job::Context;
use crate::progress::Progress;
use crate::rig::Rig;
use crate::tracker;

const LONGEST_ID: usize = 64;

#[derive(Clone, Debug, clap::Subcommand)]
pub enum Action {
    /// Seat one listener; the same command again resumes
    Run(Request),
    /// Write the statistics, the figures and the trials of all listeners
    Report {
        /// The folder of the sittings
        #[arg(value_name = "DIR")]
        folder: PathBuf,
    },
}

#[derive(Clone, Debug, Default, clap::Args)]
#[group(id = "sitting")]
pub struct Request {
    /// The rig file
    pub rig: PathBuf,

    /// The experiment file
    pub file: PathBuf,

    /// What the listener is called in the results
    #[arg(long, value_name = "ID")]
    pub listener: String,

    /// The folder for the answers, which all listeners of this experiment share
    #[arg(long, value_name = "DIR")]
    pub out: PathBuf,

    /// A dataset or its folder, in place of the file's; may be repeated for further positions
    #[arg(long, value_name = "SOFA")]
    pub dataset: Vec<PathBuf>,

    /// Let a simulated listener answer, on simulated devices and faster than real time
    #[arg(long)]
    pub simulate: bool,

    /// Take answers and controls over OSC on this port, or at this IP:PORT
    #[arg(long, value_name = "PORT")]
    pub control: Option<String>,
}

#[derive(Debug, Serialize)]
pub struct SittingSummary {
    pub out: PathBuf,
    pub experiment: String,
    pub procedure: String,
    pub listener: String,
    /// Whether the listener or the rig was.
    pub simulated: bool,
    pub trials: usize,
    /// Those that were answered before this command.
    pub earlier_trials: usize,
    /// Those with a dropout, a limited level or a lost tracker.
    pub flagged_trials: usize,
    /// A-weighted at the ears, where the calibrations tell it.
    pub level_db_spl: Option<f64>,
}

pub fn run(request: &Request, context: &Context) -> Result<SittingSummary> {
    let listener = request.listener.trim();
    if !(1..=LONGEST_ID).contains(&listener.chars().count()) || listener.contains(char::is_control)
    {
        return Err(Error::input(format!(
            "--listener takes 1 to {LONGEST_ID} printable characters"
        )));
    }
    let mut rig = Rig::load(&request.rig)?;
    if request.simulate {
        simulate_devices(&mut rig);
    }
    let design = Design::load(&request.file)?;
    let procedure = design.file.procedure;
    for key in procedure.unused_keys().filter(|own| design.source.has(own)) {
        context.warn(
            Code::KeyUnused,
            format!(
                "`{key}` on line {} means nothing to the procedure `{procedure}`",
                design.source.line(key)
            ),
        );
    }
    let cast = PreparedExperiment::of(design, &rig, request, context)?;
    let tasks = cast.design.procedure().tasks(&cast.design)?;
    cast.check(&tasks, &rig)?;

    let mut sitting = Sitting::prepare(&rig, &cast, request, context)?;
    let folder = Folder::enter(&request.out, &cast, sitting.realness())?;
    let mut journal = folder.journal(listener, &cast, |rank| {
        order::steps(&cast.design, &tasks, listener, rank)
    })?;
    let earlier_trials = journal.records().count();
    sitting
        .go_through(&mut journal)
        .map_err(|error| match error.cause {
            Cause::Input => error,
            _ => error.help("every answer so far is stored, and the same command goes on"),
        })?;

    Ok(SittingSummary {
        out: request.out.clone(),
        experiment: cast.design.file.name.clone(),
        procedure: procedure.to_string(),
        listener: listener.to_owned(),
        simulated: sitting.realness().is_simulated(),
        trials: journal.records().count(),
        flagged_trials: journal
            .records()
            .filter(|own| !own.flags.is_empty())
            .count(),
        level_db_spl: cast.level_db_spl,
        earlier_trials,
    })
}

/// Nobody is in the room, so nothing real may sound.
fn simulate_devices(rig: &mut Rig) {
    (rig.audio.host, rig.sim.outputs, rig.buttons) = (Host::Sim, u16::MAX, None);
    if rig
        .tracker
        .as_ref()
        .is_none_or(|own| own.kind != tracker::Kind::Sim)
    {
        rig.tracker = Some(tracker::Settings {
            kind: tracker::Kind::Sim,
            ..Default::default()
        });
    }
}
