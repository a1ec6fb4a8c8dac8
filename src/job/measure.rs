//! `aurig measure`: one listening position into a run folder.

use std::path::{Path, PathBuf};

use super::{Context, Job, Outcome, report};
use crate::error::Result;
use crate::geometry::{Position, Yaws};
use crate::input_warnings;
use crate::measure::{self, Overrule, Redo, Reporter, RunOptions, RunSummary, WrittenReport};
use crate::present::{folder_page, html, text};
use crate::rig::Rig;

#[derive(Clone, Debug, Default, clap::Args)]
pub struct Request {
    /// The rig file
    pub rig: PathBuf,

    /// The run folder
    #[arg(long, value_name = "DIR")]
    pub out: PathBuf,

    /// Head yaws in degrees, as 0,30,-40 or FIRST:STEP:LAST [default: those of the last time at
    /// this position, else those of the run's last position, else every 2° within the turntable's limits]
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

    #[arg(long, value_name = "CODE[:NAME]", value_delimiter = ',', help = overrule_help())]
    pub overrule: Vec<Overrule>,

    /// Print the plan, its duration and its disk use, and touch nothing
    #[arg(long)]
    pub dry_run: bool,
}

fn overrule_help() -> String {
    format!(
        "Go on in spite of these findings, which the dataset then records. CODE:NAME does so for one \
         loudspeaker only [possible values: {}]",
        Overrule::codes()
    )
}

impl Request {
    fn load_rig(&self) -> Result<Rig> {
        Rig::load(&self.rig)?.sequential_if(self.sequential)
    }

    fn options(&self) -> RunOptions {
        RunOptions {
            out: self.out.clone(),
            yaws: self.yaw.clone(),
            position: self.position,
            redo: self.redo.clone(),
            table_at: self.table_at,
            overrule: self.overrule.clone(),
        }
    }
}

pub fn run(request: &Request, context: &Context) -> Result<Outcome> {
    if request.dry_run {
        return dry_run(request);
    }
    let summary = measure_and_report(&request.load_rig()?, &request.options(), context)?;
    Outcome::checked(&summary, text::measure::summary, summary.passed)
}

/// The outcome of `--dry-run`, for a front that wants it at once and shows no events.
pub fn estimate(request: &Request) -> Result<Outcome> {
    let request = Request {
        dry_run: true,
        ..request.clone()
    };
    Job::Measure(request).run(Context::unattended())
}

/// What the run would take, as `--dry-run` prints it.
fn dry_run(request: &Request) -> Result<Outcome> {
    let estimate = measure::estimate(&request.load_rig()?, &request.options())?;
    Outcome::new(&estimate, text::measure::estimate)
}

/// Measures with the devices of `context`, and writes an HTML page beside the dataset.
pub fn measure_and_report(
    rig: &Rig,
    options: &RunOptions,
    context: &Context,
) -> Result<RunSummary> {
    let devices = context.devices(rig);
    measure::run(rig, options, &devices, &HtmlReporter(context), context)
}

/// Keeps the page of `aurig report` beside each dataset of a run. An overview of the run is removed
/// when it becomes out of date.
pub struct HtmlReporter<'a>(pub &'a Context);

impl Reporter for HtmlReporter<'_> {
    fn withdraw(&self, dataset: &Path) {
        html::remove_stale(&dataset.with_extension("html"));
        html::remove_stale(&dataset.with_file_name(folder_page::OVERVIEW));
    }

    fn write(&self, dataset: &Path) -> Result<WrittenReport> {
        // Opening the dataset repeats its doubts, which the run's summary already names.
        let ignore = |_| {};
        let page = input_warnings::forward(ignore, || report::write_beside(dataset, self.0))?;
        Ok(WrittenReport {
            file: page.out,
            findings: page.findings,
        })
    }
}
