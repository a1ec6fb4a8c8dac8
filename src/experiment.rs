//! Listening tests: from the researcher's file to a sitting, and from the sittings to their evaluation.
//!
//! ```text
//! file → design (conditions) → prepared (sounds and levels) → order → sitting → folder → evaluation
//! ```
//!
//! A [`procedure::Procedure`] says what a trial plays and asks, and what the answers mean. All else
//! is shared. The listener is shown only a [`Screen`], which names no condition.

mod block_playback;
mod design;
mod differences;
pub mod evaluation;
mod file;
mod folder;
mod journal;
mod order;
mod prepared;
mod presenter;
mod procedure;
pub mod results;
mod screen;
mod sheets;
mod simulated;
mod sitting;
mod stimulus;
mod study;
#[cfg(test)]
mod tests;
mod trial;
mod warning_log;

use std::path::{Path, PathBuf};

use serde::Serialize;

pub use folder::{FOLDER_MARKERS, is_kept_in_folder};
pub use screen::{Field, Phase, Screen};

use self::design::Design;
use self::folder::ExperimentFolder;
use self::prepared::PreparedExperiment;
use self::sitting::Sitting;
use self::warning_log::WarningLog;
use crate::audio::Host;
use crate::error::{Cause, Error, Result};
use crate::files::FileAccess;
use crate::finding::Code;
use crate::operator::Operator;
use crate::progress::Progress;
use crate::rig::{Devices, Rig};
use crate::tracker;
use crate::units::DbSpl;

/// The most characters in a listener's ID.
const LONGEST_ID: usize = 64;

/// Who sits which experiment, and where the answers go.
pub struct SittingOptions<'a> {
    /// The experiment file.
    pub file: &'a Path,
    /// An ID that has passed [`listener_id`].
    pub listener: &'a str,
    /// The folder that all listeners of this experiment share.
    pub out: &'a Path,
    /// Datasets or their folders, which replace the dataset that the experiment file names.
    pub datasets: &'a [PathBuf],
    /// Whether a simulated listener answers.
    pub simulate: bool,
    /// The port or address at which answers arrive over OSC.
    pub osc_address: Option<&'a str>,
}

/// How a sitting reaches the people who take part in it.
#[derive(Clone, Copy)]
pub struct SittingInterface<'a> {
    pub progress: &'a dyn Progress,
    /// Passes on the keys and the replies of the operator and the listener.
    pub operator: &'a dyn Operator,
    /// Called whenever what the listener should see has changed.
    pub show: &'a dyn Fn(Screen),
}

#[derive(Debug, Serialize)]
pub struct SittingSummary {
    pub out: PathBuf,
    pub experiment: String,
    pub procedure: String,
    pub listener: String,
    /// Whether the listener or the rig was simulated.
    pub simulated: bool,
    pub trials: usize,
    /// The trials that were answered before this command.
    pub earlier_trials: usize,
    /// The trials with a dropout, a limited level or a lost tracker.
    pub flagged_trials: usize,
    /// The A-weighted level at the ears, if the calibrations tell it.
    pub level_db_spl: Option<DbSpl>,
    /// Whether the headphones are matched to the loudspeakers. `None` if no condition uses them.
    pub matched: Option<bool>,
}

/// Checks a listener's ID, and returns it without the spaces around it.
pub fn listener_id(text: &str) -> Result<&str> {
    let id = text.trim();
    if !(1..=LONGEST_ID).contains(&id.chars().count()) || id.contains(char::is_control) {
        return Err(Error::input(format!(
            "--listener takes 1 to {LONGEST_ID} printable characters"
        )));
    }
    Ok(id)
}

/// Replaces the rig's devices by simulated ones. With a simulated listener nobody is in the room, so
/// nothing real may sound.
pub fn simulate_devices(rig: &mut Rig) {
    rig.audio.host = Host::Sim;
    if let Some(card) = &mut rig.headphone_card {
        card.host = Host::Sim;
    }
    rig.sim.outputs = u16::MAX;
    rig.buttons = None;
    let tracker_kind = rig.tracker.as_ref().map(|settings| settings.kind);
    if tracker_kind != Some(tracker::TrackerKind::Sim) {
        rig.tracker = Some(tracker::Settings {
            kind: tracker::TrackerKind::Sim,
            ..Default::default()
        });
    }
}

/// Takes one listener through all the trials that they have not answered yet.
pub fn sit(
    rig: &Rig,
    devices: &Devices,
    options: &SittingOptions,
    file_access: &FileAccess,
    interface: SittingInterface,
) -> Result<SittingSummary> {
    let warnings = WarningLog::new(interface.progress);
    let interface = SittingInterface {
        progress: &warnings,
        ..interface
    };
    warnings
        .watch_readers(|| hold_sitting(rig, devices, options, file_access, interface, &warnings))
}

/// `warnings` is also the progress of the `interface`.
fn hold_sitting(
    rig: &Rig,
    devices: &Devices,
    options: &SittingOptions,
    file_access: &FileAccess,
    interface: SittingInterface,
    warnings: &WarningLog,
) -> Result<SittingSummary> {
    let design = Design::load(options.file, procedure::rules)?;
    warn_of_unused_keys(&design, interface.progress);
    let experiment =
        PreparedExperiment::new(design, rig, options, file_access, interface.progress)?;
    let design = &experiment.design;
    experiment.check(rig)?;

    let mut sitting = Sitting::open(rig, devices, &experiment, options, interface, warnings)?;
    let simulation = sitting.simulation_flags();
    let folder = ExperimentFolder::open(options.out, &experiment, simulation)?;
    let order = |rank| order::steps(design, &experiment.tasks, options.listener, rank);
    let mut journal = folder.begin_sitting(options.listener, &experiment, order, warnings)?;
    let earlier_trials = journal.state.records().count();

    sitting
        .run(&mut journal)
        .map_err(|error| match error.cause {
            Cause::Input => error,
            _ => error.help("every answer so far is stored, and the same command goes on"),
        })?;

    let flagged = journal.state.records().filter(|record| record.is_flagged());
    Ok(SittingSummary {
        out: options.out.to_owned(),
        experiment: design.file.name.clone(),
        procedure: design.file.procedure.to_string(),
        listener: options.listener.to_owned(),
        simulated: simulation.is_simulated(),
        trials: journal.state.records().count(),
        earlier_trials,
        flagged_trials: flagged.count(),
        level_db_spl: experiment.level,
        matched: experiment.setup.matched,
    })
}

fn warn_of_unused_keys(design: &Design, progress: &dyn Progress) {
    let procedure = design.file.procedure;
    for key in design.rules.unused_keys() {
        if design.source.has(key) {
            let line = design.source.line(key);
            let message =
                format!("`{key}` on line {line} means nothing to the procedure `{procedure}`");
            progress.warn(Code::KeyUnused, message);
        }
    }
}
