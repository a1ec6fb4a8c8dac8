//! Measures one listening position into a run folder, or goes on where an earlier run stopped.
//!
//! A take flows one way. `plan` chooses the yaws. `session` visits each of them: `positioner` turns
//! the head, `recorder` records and judges a take, and `folder` stores it. At the end `assembly`
//! deconvolves the stored takes into a dataset, and `summary` says what the dataset has and lacks.
//!
//! The smaller procedures around a run are here too: [`check`], [`turn`], [`deconvolve`],
//! [`preview`] and [`demo`].

mod assembly;
pub mod check;
mod credits;
pub mod deconvolve;
mod defect;
pub mod demo;
mod folder;
mod history;
mod journal;
mod overrule;
mod plan;
pub mod positioner;
pub mod preview;
pub mod provenance;
pub mod recorder;
mod run_id;
pub mod run_state;
mod session;
mod summary;
pub mod take;
#[cfg(test)]
mod tests;
pub mod turn;
mod warnings;
mod wiring_check;

use std::path::{Path, PathBuf};

pub use folder::{FOLDER_MARKERS, is_kept_in_folder};
pub use overrule::Overrule;
pub use plan::{Estimate, Redo, RunOptions};
pub use summary::RunSummary;

use self::folder::RunFolder;
use self::history::History;
use self::plan::Plan;
use self::session::MeasurementSession;
use self::summary::TakeCounts;
use crate::error::{Cause, Error, Result};
use crate::files;
use crate::finding::{Code, Finding};
use crate::geometry::Position;
use crate::progress::Progress;
use crate::rig::calibration::Corrections;
use crate::rig::{Devices, Rig};

/// Keeps a report for people beside each dataset. It is called while the run folder is locked.
pub trait Reporter {
    /// Removes the report of a dataset that is about to be replaced.
    fn withdraw(&self, dataset: &Path);

    fn write(&self, dataset: &Path) -> Result<WrittenReport>;
}

pub struct WrittenReport {
    pub file: PathBuf,
    /// What the analysis for the report has found in the dataset.
    pub findings: Vec<Finding>,
}

/// What [`run`] would measure, and how much time and disk space it would need. Nothing is written.
pub fn estimate(rig: &Rig, options: &RunOptions) -> Result<Estimate> {
    rig.require_speakers_and_receiver()?;
    // A calibration that cannot be read would stop the run, so it also stops the estimate.
    Corrections::of(rig)?;
    let history = folder::peek_history(&options.out, rig)?;
    let plan = Plan::new(rig, options, &history)?;
    Ok(plan.estimate(rig, options))
}

/// Measures the yaws that the position still lacks, and writes its dataset and report.
pub fn run(
    rig: &Rig,
    options: &RunOptions,
    devices: &Devices,
    reporter: &dyn Reporter,
    progress: &dyn Progress,
) -> Result<RunSummary> {
    rig.require_speakers_and_receiver()?;
    let position = options.position;
    let corrections = Corrections::of(rig)?;
    let earlier_run = open_earlier_run(rig, options, progress)?;
    let no_history = History::default();
    let history = earlier_run.as_ref().map_or(&no_history, RunFolder::history);

    let plan = Plan::new(rig, options, history)?;
    if plan.resumes_redo {
        let message = format!(
            "an earlier --redo of these yaws is unfinished, so only yaw {} is measured now; repeat the command to redo all again",
            plan.pending
        );
        progress.warn(Code::RedoResumed, message);
    }

    // A missing card or a full disk is found before a new folder is made.
    let has_yaws_to_measure = !plan.pending.0.is_empty();
    let must_park = rig.turntable.kind.has_motor() && !history.is_parked();
    let card = if has_yaws_to_measure || history.at(position).needs_closing_check() || must_park {
        Some(devices.card(position)?)
    } else {
        None
    };
    if has_yaws_to_measure {
        files::require_space(&options.out, plan.estimate(rig, options).disk_bytes)?;
    }

    let mut folder = match earlier_run {
        Some(folder) => folder,
        None => RunFolder::create(&options.out, rig, position)?,
    };
    folder.store_rig(rig, &corrections)?;
    if !folder.corrections().has_same_effect(&corrections) {
        let message = "the calibrations have changed since this run began, and it keeps those that it began with";
        progress.warn(Code::CalibrationChanged, message.to_owned());
    }
    folder.append(plan.entry(position))?;

    let counts = match card {
        Some(card) => MeasurementSession::begin(rig, options, devices, card, &mut folder, progress)
            .and_then(|session| session.run(&plan.pending)),
        None => Ok(TakeCounts::default()),
    };
    let summary = counts
        .and_then(|counts| write_results(rig, &folder, position, counts, reporter, progress))
        .map_err(|error| with_resume_help(error, folder.history().at(position).takes.len()))?;
    update_credits(rig, &folder, reporter, progress)?;
    Ok(summary)
}

/// Writes the datasets and reports again whose credits are not those of `rig`.
fn update_credits(
    rig: &Rig,
    folder: &RunFolder,
    reporter: &dyn Reporter,
    progress: &dyn Progress,
) -> Result<()> {
    for position in folder.history().positions.keys() {
        if credits::update(rig, folder, *position, progress)? {
            let dataset = folder.dataset_path(*position);
            reporter.withdraw(&dataset);
            if let Err(why) = reporter.write(&dataset) {
                let message = format!("{} has no report: {why}", dataset.display());
                progress.warn(Code::NoReport, message);
            }
        }
    }
    Ok(())
}

/// Writes the dataset and the report of every position, from the takes that a run folder has.
/// A `rig_file` with corrected credits replaces the run's copy of the rig file.
pub fn assemble(
    path: &Path,
    rig_file: Option<&Path>,
    reporter: &dyn Reporter,
    progress: &dyn Progress,
) -> Result<Vec<RunSummary>> {
    let mut folder = RunFolder::open(path)?.ok_or_else(|| folder::not_a_run_folder(path))?;
    let rig = match rig_file {
        Some(rig_file) => folder.adopt_rig(rig_file)?,
        None => folder.rig()?,
    };

    let positions: Vec<Position> = folder.history().positions.keys().copied().collect();
    let mut summaries = Vec::new();
    for position in positions {
        // A dataset whose takes are lost will be kept under another name, so it needs the credits too.
        if !folder.has_all_takes(position) {
            credits::update(&rig, &folder, position, progress)?;
        }
        folder.forget_damaged_takes(position, progress)?;
        let counts = TakeCounts::default();
        let summary = write_results(&rig, &folder, position, counts, reporter, progress)?;
        summaries.push(summary);
    }
    Ok(summaries)
}

/// Locks the folder if a run has begun there, and checks that `rig` can go on with that run.
fn open_earlier_run(
    rig: &Rig,
    options: &RunOptions,
    progress: &dyn Progress,
) -> Result<Option<RunFolder>> {
    let Some(mut folder) = RunFolder::open(&options.out)? else {
        return Ok(None);
    };
    folder.check_rig(rig)?;
    folder.forget_damaged_takes(options.position, progress)?;
    Ok(Some(folder))
}

/// Writes the dataset and its report. A report that cannot be written is only a warning, so that
/// a night's work does not fail because of it.
fn write_results(
    rig: &Rig,
    folder: &RunFolder,
    position: Position,
    counts: TakeCounts,
    reporter: &dyn Reporter,
    progress: &dyn Progress,
) -> Result<RunSummary> {
    reporter.withdraw(&folder.dataset_path(position));
    assembly::write_dataset(rig, folder, position, progress)?;

    let mut summary = RunSummary::new(rig, folder, position, counts);
    let Some(dataset) = &summary.dataset else {
        return Ok(summary);
    };
    match reporter.write(dataset) {
        Ok(mut report) => {
            // The wiring check and the judge look for these two faults too, and know more.
            let is_new = |finding: &Finding| !matches!(finding.code, Code::Mirrored | Code::Silent);
            report.findings.retain(is_new);
            summary.warnings.extend(report.findings);
            summary.report = Some(report.file);
        }
        Err(why) => {
            let message = format!("there is no report: {why}");
            summary.warnings.push(Finding::new(Code::NoReport, message));
        }
    }
    Ok(summary)
}

/// Tells the user that the stored takes are not lost. After bad input the same command would only
/// fail again, so such an error stays as it is.
fn with_resume_help(error: Error, stored_takes: usize) -> Error {
    if error.cause == Cause::Input {
        return error;
    }
    match stored_takes {
        0 => error,
        1 => error.help("1 take is safe, and the same command resumes"),
        _ => error.help(format!(
            "{stored_takes} takes are safe, and the same command resumes"
        )),
    }
}
