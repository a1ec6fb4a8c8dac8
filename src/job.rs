//! Procedures, each from start to end.
//!
//! A [`Job`] is a request, and a [`form::Form`] is the same as JSON. It runs with a [`Context`],
//! tells it what happens, can be paused and cancelled through it, and ends in an [`Outcome`].

pub mod analyse;
pub mod calibrate;
pub mod check;
pub mod compare;
mod cores;
pub mod deconvolve;
pub mod demo;
pub mod derive;
pub mod devices;
mod directions;
pub mod experiment;
pub mod export;
#[cfg(test)]
mod fixture;
pub mod following;
pub mod form;
pub mod hpeq;
pub mod import;
pub mod init;
pub mod measure;
pub mod operator;
pub mod pan;
mod placing;
pub mod playback;
pub mod predict;
mod provenance;
pub mod report;
mod shaping;
mod speakers;
mod stage;
pub mod standby;
mod station;
mod survey;
pub mod synth;
mod take;
pub mod track;
pub mod turn;
pub mod verify;

use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::clock::Cancel;
use crate::dataset::sofa;
use crate::error::{Error, Result};
use crate::geometry::Yaw;
use crate::monitor::Monitor;
use crate::rig::{Devices, Rig};
use crate::turntable::Person;

/// The most that any option in seconds may be: 115 days.
const LONGEST_SECONDS: f64 = 1e7;

#[derive(Clone, Debug, clap::Subcommand)]
pub enum Job {
    /// Measure the built-in simulated rig, and leave a dataset, a picture and a sound
    Demo {
        /// The folder for the results
        #[arg(long, value_name = "DIR")]
        out: PathBuf,
    },
    /// Write a commented rig file to start from
    Init(init::Request),
    /// List the audio hosts, sound cards, serial ports and MIDI ports
    Devices,
    /// Find faults of wiring and placement before a run
    Check(check::Request),
    /// Calibrate one part of the rig, for later runs to apply
    #[command(subcommand)]
    Calibrate(calibrate::Request),
    /// Move the turntable
    Turn(turn::Request),
    /// Measure a dataset; the same command again resumes
    Measure(measure::Request),
    /// Write the datasets of a run folder from the takes that it has, without any device
    Assemble {
        /// The run folder
        #[arg(value_name = "DIR")]
        folder: PathBuf,
    },
    /// Turn a recording of a sweep into an impulse response
    Deconvolve(deconvolve::Request),
    /// Make a headphone equaliser from stored responses
    Hpeq(hpeq::Request),
    /// Write what the ears hear of a sound, at a fixed yaw or along a head track
    Render(playback::render::Request),
    /// Play a sound on the tracked headphones or the loudspeakers, and switch between them
    Play(playback::play::Request),
    /// Print the gains that place a source among loudspeakers
    Pan(pan::Panning),
    /// Show the head tracker's pose, rate and jitter, and record it
    Track(track::Request),
    /// Prove a figure of the whole system
    #[command(subcommand)]
    Verify(verify::Subject),
    /// Run a listening test, or evaluate it
    #[command(subcommand)]
    Experiment(experiment::Action),
    /// Describe a SOFA file
    Info {
        /// The SOFA file
        file: PathBuf,
    },
    /// Give the interaural and room-acoustic figures of responses, and find outliers
    #[command(alias = "analyze")]
    Analyse(analyse::Request),
    /// Write an HTML page about a dataset
    Report(report::Request),
    /// Show how the spectra and the interaural differences of two datasets differ
    Compare(compare::Request),
    /// Make a dataset from another: a part of it, shorter, resampled or anechoic
    Derive(derive::Request),
    /// Write a dataset for another renderer
    Export(export::Request),
    /// Make a dataset from an SSR scene, BRS files or a folder of sound files
    Import(import::Request),
    /// Make a dataset from a model of a head and a room
    Synth(Box<synth::Request>),
    /// Tell from the papers' models what a listener would hear
    #[command(subcommand)]
    Predict(predict::Subject),
}

#[derive(Debug, Serialize)]
#[serde(untagged)]
pub enum Outcome {
    Demo(demo::Demo),
    Init(init::Written),
    Devices(devices::Found),
    Estimate(measure::Estimate),
    Measured(measure::Summary),
    Assembled { positions: Vec<measure::Summary> },
    Deconvolved(deconvolve::Deconvolved),
    Info(sofa::Info),
    Checked(check::Report),
    Calibrated(calibrate::Calibrated),
    Turned(turn::Turned),
    Equaliser(hpeq::Equaliser),
    Rendered(playback::render::Rendered),
    Played(playback::play::Played),
    Panned(pan::Panned),
    Tracked(following::Tracked),
    Latency(verify::Verdict),
    Analysed(analyse::Analysed),
    Reported(report::Reported),
    Compared(compare::Compared),
    Made(derive::Made),
    Exported(export::Exported),
    Sat(experiment::Sat),
    Synthesised(synth::Synthesised),
    Localised(predict::localisation::Predicted),
    Cues(predict::cues::Compared),
    Field(predict::field::Mapped),
    Evaluated(experiment::report::Evaluated),
}

impl Job {
    pub fn run(&self, context: &Context) -> Result<Outcome> {
        Ok(match self {
            Self::Demo { out } => Outcome::Demo(demo::run(out, context)?),
            Self::Init(request) => Outcome::Init(init::run(request)?),
            Self::Check(request) => Outcome::Checked(check::run(
                &Rig::load(&request.rig)?,
                request.position,
                context,
            )?),
            Self::Calibrate(request) => {
                Outcome::Calibrated(calibrate::run(&request.rig()?, request, context)?)
            }
            Self::Turn(request) => Outcome::Turned(turn::run(request, context)?),
            Self::Hpeq(request) => Outcome::Equaliser(hpeq::run(request, context)?),
            Self::Devices => Outcome::Devices(devices::run()),
            Self::Measure(request) if request.dry_run => {
                Outcome::Estimate(measure::estimate(&request.rig()?, request)?)
            }
            Self::Measure(request) => {
                Outcome::Measured(measure::run(&request.rig()?, request, context)?)
            }
            Self::Assemble { folder } => Outcome::Assembled {
                positions: measure::assemble(folder, context)?,
            },
            Self::Deconvolve(request) => Outcome::Deconvolved(deconvolve::run(request, context)?),
            Self::Render(request) => Outcome::Rendered(playback::render::run(request, context)?),
            Self::Play(request) => Outcome::Played(playback::play::run(
                &Rig::load(&request.rig)?,
                request,
                context,
            )?),
            Self::Pan(request) => Outcome::Panned(pan::run(request, context)?),
            Self::Track(request) => Outcome::Tracked(track::run(request, context)?),
            Self::Verify(verify::Subject::Latency(request)) => {
                Outcome::Latency(verify::run(request, context)?)
            }
            Self::Experiment(experiment::Action::Run(request)) => {
                Outcome::Sat(experiment::run(request, context)?)
            }
            Self::Experiment(experiment::Action::Report { folder }) => {
                Outcome::Evaluated(experiment::report::run(folder)?)
            }
            Self::Synth(request) => Outcome::Synthesised(synth::run(request, context)?),
            Self::Predict(predict::Subject::Localisation(request)) => {
                Outcome::Localised(predict::localisation::run(request, context)?)
            }
            Self::Predict(predict::Subject::Cues(request)) => {
                Outcome::Cues(predict::cues::run(request, context)?)
            }
            Self::Predict(predict::Subject::Field(request)) => {
                Outcome::Field(predict::field::run(request, context)?)
            }
            Self::Info { file } => Outcome::Info(sofa::Reader::open(file)?.info()?),
            Self::Analyse(request) => Outcome::Analysed(analyse::run(request, context)?),
            Self::Report(request) => Outcome::Reported(report::run(request, context)?),
            Self::Compare(request) => Outcome::Compared(compare::run(request, context)?),
            Self::Derive(request) => Outcome::Made(derive::run(request, context)?),
            Self::Export(request) => Outcome::Exported(export::run(request, context)?),
            Self::Import(request) => Outcome::Made(import::run(request, context)?),
        })
    }
}

impl Outcome {
    /// Whether every check that the job made has passed.
    pub fn passed(&self) -> bool {
        match self {
            Self::Demo(demo) => demo.summary.passed,
            Self::Measured(summary) => summary.passed,
            Self::Assembled { positions } => positions.iter().all(|summary| summary.passed),
            Self::Checked(report) => report.passed,
            Self::Latency(verdict) => verdict.passed,
            _ => true,
        }
    }
}

/// Something that the user should know.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Finding {
    /// A stable name for scripts.
    pub code: String,
    pub message: String,
}

impl Finding {
    pub fn new(code: &str, message: impl Into<String>) -> Self {
        Self {
            code: code.to_owned(),
            message: message.into(),
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(tag = "event", content = "data", rename_all = "kebab-case")]
pub enum Event {
    /// Step `done` + 1 of `total` begins.
    Progress {
        step: String,
        done: usize,
        total: usize,
        seconds_left: Option<f64>,
    },
    /// A take was not good enough.
    Refused {
        #[schema(value_type = f64)]
        yaw: Yaw,
        attempt: u32,
        again: bool,
        finding: Finding,
    },
    Warning(Finding),
    /// Something for the person to do, which needs no answer.
    Request(String),
    Pose(following::Reading),
    Playing(playback::Playing),
    /// What the listener of an experiment sees now.
    Screen(Box<experiment::Screen>),
}

impl Event {
    fn step(step: impl Into<String>, done: usize, total: usize) -> Self {
        Self::Progress {
            step: step.into(),
            done,
            total,
            seconds_left: None,
        }
    }
}

pub struct Context {
    pub cancel: Cancel,
    pub person: Rc<dyn Person>,
    pub operator: Rc<dyn operator::Operator>,
    pub listener: Box<dyn Fn(Event)>,
    pub monitor: Option<Arc<Monitor>>,
    /// Fails for a file that the job may not read. A front can check the paths in a request, and
    /// this is for those that a job finds in files and folders.
    pub permit: Box<Permit>,
}

pub type Permit = dyn Fn(&Path) -> Result<()>;

impl Context {
    fn devices<'a>(&self, rig: &'a Rig) -> Devices<'a> {
        Devices::new(rig, self.monitor.clone())
    }

    fn tell(&self, event: Event) {
        (self.listener)(event);
    }

    fn warn(&self, code: &str, message: impl Into<String>) {
        self.tell(Event::Warning(Finding::new(code, message)));
    }
}

/// An option's value, if it is within its range.
pub fn option(name: &str, value: f64, range: RangeInclusive<f64>) -> Result<f64> {
    if range.contains(&value) {
        return Ok(value);
    }
    Err(Error::input(format!(
        "{name} must be from {} to {}, not {value}",
        range.start(),
        range.end()
    )))
}
