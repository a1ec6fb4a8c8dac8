//! `aurig experiment`: runs a listening test, or evaluates it.

use std::path::{Path, PathBuf};

use super::{Context, Event, Outcome};
use crate::error::Result;
use crate::experiment::evaluation::Evaluation;
use crate::experiment::{self, SittingInterface, SittingOptions};
use crate::present::{experiment_page, html, text};
use crate::rig::Rig;

#[derive(Clone, Debug, clap::Subcommand)]
pub enum Request {
    /// Seat one listener; the same command again resumes
    Run(SittingRequest),
    /// Write the statistics, the figures and the trials of all listeners
    Report {
        /// The folder of the sittings
        #[arg(value_name = "DIR")]
        folder: PathBuf,
    },
}

#[derive(Clone, Debug, Default, clap::Args)]
#[group(id = "sitting")]
pub struct SittingRequest {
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

pub fn run(request: &Request, context: &Context) -> Result<Outcome> {
    match request {
        Request::Run(request) => sit(request, context),
        Request::Report { folder } => report(folder),
    }
}

fn sit(request: &SittingRequest, context: &Context) -> Result<Outcome> {
    let options = SittingOptions {
        file: &request.file,
        listener: experiment::listener_id(&request.listener)?,
        out: &request.out,
        datasets: &request.dataset,
        simulate: request.simulate,
        osc_address: request.control.as_deref(),
    };
    let mut rig = Rig::load(&request.rig)?;
    if request.simulate {
        experiment::simulate_devices(&mut rig);
    }
    let interface = SittingInterface {
        progress: context,
        operator: context.operator.as_ref(),
        show: &|screen| context.tell(Event::Screen(Box::new(screen))),
    };
    let devices = context.devices(&rig);
    let summary = experiment::sit(&rig, &devices, &options, &context.file_access, interface)?;
    Outcome::new(&summary, text::experiment::sitting)
}

fn report(folder: &Path) -> Result<Outcome> {
    let evaluation = Evaluation::of(folder)?;
    let report = folder.join("report.html");
    html::require_replaceable(&report)?;
    let page = experiment_page::draw(&evaluation)?;
    let sheets = evaluation.write_sheets(folder)?;
    page.write(&report)?;
    Outcome::new(
        &evaluation.into_summary(report, sheets),
        text::experiment::evaluation,
    )
}
