//! Measures one listening position into a run folder, or goes on where an earlier try stopped.

mod assembly;
pub mod check;
pub mod deconvolve;
mod folder;
mod history;
mod journal;
mod plan;
pub mod positioner;
pub mod preview;
pub mod provenance;
pub mod recorder;
mod session;
mod summary;
pub mod take;
#[cfg(test)]
mod tests;
mod wiring_check;

use std::path::{Path, PathBuf};

pub use plan::{Estimate, Redo};
pub use summary::{Summary, no_loopback, ringing};

use self::folder::Folder;
use self::plan::Plan;
use self::session::{MeasurementSession, TakeCounts};
use crate::error::{Cause, Error, Result};
use crate::files;
use crate::finding::Code;
use crate::finding::Finding;
use crate::geometry::{Position, Yaws};
use crate::job::Context;
use crate::present::html;
use crate::progress::Progress;
use crate::rig::Rig;
use crate::rig::calibration::Corrections;
use clap::builder::{PossibleValuesParser, TypedValueParser};

#[derive(Clone, Debug, Default, clap::Args)]
pub struct Request {
    /// The rig file
    pub rig: PathBuf,

    /// The run folder
    #[arg(long, value_name = "DIR")]
    pub out: PathBuf,

    /// Head yaws in degrees, as 0,30,-40 or FIRST:STEP:LAST [default: those of the last time, else
    /// every 2° within the turntable's limits]
    #[arg(long, value_name = "YAWS", allow_hyphen_values = true)]
    pub yaw: Option<Yaws>,

    /// Where the head stands: metres forward and to the left of the centre
    #[arg(
        long,
        value_name = "X,Y",
        default_value = "0,0",
        allow_hyphen_values = true
    )]
    pub position: Position,

    /// Measure these yaws again, or `all`
    #[arg(long, value_name = "YAWS", allow_hyphen_values = true)]
    pub redo: Option<Redo>,

    /// Play the sweeps one after the other, not overlapped
    #[arg(long)]
    pub sequential: bool,

    /// The yaw at which the turntable stands now, for when aurig cannot know it
    #[arg(long, value_name = "YAW", allow_hyphen_values = true)]
    pub table_at: Option<f64>,

    /// Go on in spite of these findings, which the dataset then records
    #[arg(long, value_name = "CODE", value_delimiter = ',', value_parser = overrulable_code())]
    pub overrule: Vec<Code>,

    /// Print the plan, its duration and its disk use, and touch nothing
    #[arg(long)]
    pub dry_run: bool,
}

/// Reads the name of a finding that may be overruled.
fn overrulable_code() -> impl TypedValueParser<Value = Code> {
    let names = wiring_check::OVERRULABLE.map(|code| code.to_string());
    PossibleValuesParser::new(names).map(|name| Code::named(&name))
}

impl Request {
    pub fn rig(&self) -> Result<Rig> {
        Rig::load(&self.rig)?.sequential_if(self.sequential)
    }
}

pub fn estimate(rig: &Rig, request: &Request) -> Result<Estimate> {
    Corrections::of(rig)?;
    let history = folder::peek(&request.out, rig)?;
    Ok(Plan::new(rig, request, &history.at(request.position))?.estimate(rig, request))
}

pub fn run(rig: &Rig, request: &Request, context: &Context) -> Result<Summary> {
    let position = request.position;
    let corrections = Corrections::of(rig)?;
    let mut existing = Folder::open(&request.out)?;
    if let Some(folder) = &mut existing {
        folder.check_rig(rig)?;
        folder.forget_damaged_takes(position, context)?;
    }
    let history = existing
        .as_ref()
        .map(|folder| folder.history().clone())
        .unwrap_or_default();
    let plan = Plan::new(rig, request, &history.at(position))?;
    if plan.resumes_redo {
        let message = format!(
            "an earlier --redo of these yaws is unfinished, so only yaw {} is measured now; repeat the command to redo all again",
            plan.pending
        );
        context.warn(Code::RedoResumed, message);
    }
    let unparked = rig.turntable.kind.has_motor() && !history.is_parked();

    let devices = context.devices(rig);
    let busy = !plan.pending.0.is_empty() || history.at(position).needs_closing() || unparked;
    let card = busy.then(|| devices.card(position)).transpose()?;
    if !plan.pending.0.is_empty() {
        files::require_space(&request.out, plan.estimate(rig, request).disk_bytes)?;
    }
    let mut folder = existing.map_or_else(|| Folder::create(&request.out, rig, position), Ok)?;
    folder.adopt(rig, &corrections)?;
    if !folder.corrections().acts_like(&corrections) {
        context.warn(Code::CalibrationChanged, "the calibrations have changed since this run began, and it keeps those that it began with".to_owned());
    }
    folder.append(plan.entry(position))?;

    let measured = match card {
        Some(card) => MeasurementSession::begin(rig, request, &devices, card, &mut folder, context)
            .and_then(|night| night.run(&plan.pending)),
        None => Ok(TakeCounts::default()),
    };
    let summary = measured.and_then(|tally| finish(rig, &folder, (position, tally), context));
    summary.map_err(|error| reassure(error, folder.history().at(position).takes.len()))
}

/// Writes the dataset and its report. A night's work does not fail for want of the report.
fn finish(
    rig: &Rig,
    folder: &Folder,
    (position, tally): (Position, TakeCounts),
    context: &Context,
) -> Result<Summary> {
    html::withdraw(&folder.dataset(position).with_extension("html"));
    assembly::write(rig, folder, position, context)?;
    let mut summary = Summary::new(rig, folder, position, tally);
    let report = summary
        .dataset
        .as_ref()
        .map(|file| crate::job::report::write_beside(file, context));
    match report.transpose() {
        Ok(None) => {}
        Ok(Some(written)) => {
            summary.report = Some(written.out);
            // The others say what the inspection and the judge have said, and know less.
            let is_new = |own: &Finding| own.code != Code::Mirrored && own.code != Code::Silent;
            summary
                .warnings
                .extend(written.findings.into_iter().filter(is_new));
        }
        Err(why) => summary.warnings.push(Finding::new(
            Code::NoReport,
            format!("there is no report: {why}"),
        )),
    }
    Ok(summary)
}

fn reassure(error: Error, takes: usize) -> Error {
    match (error.cause, takes) {
        (Cause::Input, _) | (_, 0) => error,
        (_, 1) => error.help("1 take is safe, and the same command resumes"),
        _ => error.help(format!(
            "{takes} takes are safe, and the same command resumes"
        )),
    }
}

/// Writes the dataset of every position from the takes that a run folder has.
pub fn assemble(path: &Path, context: &Context) -> Result<Vec<Summary>> {
    let mut folder = Folder::open(path)?.ok_or_else(|| folder::no_run(path))?;
    let rig = folder.rig()?;

    let positions: Vec<Position> = folder.history().positions.keys().copied().collect();
    let mut summaries = Vec::new();
    for position in positions {
        folder.forget_damaged_takes(position, context)?;
        summaries.push(finish(
            &rig,
            &folder,
            (position, TakeCounts::default()),
            context,
        )?);
    }
    Ok(summaries)
}
