//! The commands, one file each: options in, one call into the domain, an [`Outcome`] out.
//!
//! A [`Job`] is a request, and [`json`] reads and writes it as JSON. It runs with a [`Context`],
//! through which it reports [`Event`]s and can be paused or cancelled. Methods such as
//! [`Job::can_pause`] tell a front how the job must be treated.

pub mod analyse;
pub mod assemble;
pub mod calibrate;
pub mod check;
pub mod compare;
mod context;
pub mod deconvolve;
pub mod demo;
pub mod derive;
pub mod devices;
mod ending;
mod event;
pub mod experiment;
pub mod export;
pub mod hpeq;
pub mod import;
pub mod info;
pub mod init;
pub mod json;
pub mod measure;
mod outcome;
mod outputs;
pub mod pan;
pub mod play;
pub mod predict;
mod properties;
pub mod render;
pub mod report;
mod result_fields;
pub mod synth;
pub mod track;
pub mod turn;
pub mod verify;
mod warnings;

use std::cell::RefCell;
use std::path::PathBuf;
use std::rc::Rc;

pub use context::Context;
pub use ending::Ending;
pub use event::Event;
pub use outcome::Outcome;

use self::warnings::WarningList;
use crate::audio::real_time::RealTimeLog;
use crate::error::Result;
use crate::finding::Finding;
use crate::input_warnings;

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

        /// Take corrected credits and names from this rig file [default: the run's copy]
        #[arg(long, value_name = "RIG")]
        credits: Option<PathBuf>,
    },
    /// Turn a recording of a sweep into an impulse response
    Deconvolve(deconvolve::Request),
    /// Make a headphone equaliser from stored responses
    Hpeq(hpeq::Request),
    /// Write what the ears hear of a sound, at a fixed yaw or along a head track
    Render(render::Request),
    /// Play a sound on the tracked headphones or the loudspeakers, and switch between them
    Play(Box<play::Request>),
    /// Print the gains that place a source among loudspeakers
    Pan(pan::Request),
    /// Show the head tracker's pose, rate and jitter, and record it
    Track(track::Request),
    /// Prove a figure of the whole system
    #[command(subcommand)]
    Verify(verify::Request),
    /// Run a listening test, or evaluate it
    #[command(subcommand)]
    Experiment(experiment::Request),
    /// Describe a SOFA file, or the positions of a run
    Info {
        /// A SOFA file, or a folder with a dataset for each position
        file: PathBuf,
    },
    /// Give the interaural and room-acoustic figures of responses, and find outliers
    #[command(alias = "analyze")]
    Analyse(analyse::Request),
    /// Write an HTML page about a dataset, or about the positions of a run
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
    Predict(predict::Request),
}

impl Job {
    /// Runs the job to its end, on the calling thread.
    pub fn run(&self, mut context: Context) -> Result<Outcome> {
        let real_time = Rc::new(RealTimeLog::default());
        context.real_time_log = Some(Rc::clone(&real_time));
        let warnings = Rc::new(RefCell::new(WarningList::default()));
        let context = Rc::new(context.collecting(Rc::clone(&warnings)));
        // A file may be read several times, and its warnings are shown only the first time.
        let warn_once = {
            let warnings = Rc::clone(&warnings);
            let context = Rc::clone(&context);
            move |warning: Finding| {
                let is_new = !warnings.borrow().contains(&warning);
                if is_new {
                    context.tell(Event::Warning(warning));
                }
            }
        };

        let outcome = input_warnings::forward(warn_once, || {
            outputs::check(self)?;
            self.run_command(&context)
        })?;
        outcome
            .with_real_time(real_time.report())?
            .with_warnings(&warnings.borrow(), self.warnings_key())
    }

    /// The field of the JSON result that lists the warnings. Where a result describes a dataset,
    /// `warnings` is the text that the dataset itself holds.
    fn warnings_key(&self) -> &'static str {
        match self {
            Self::Info { .. } | Self::Derive(_) | Self::Import(_) | Self::Synth(_) => "notices",
            _ => "warnings",
        }
    }

    fn run_command(&self, context: &Context) -> Result<Outcome> {
        match self {
            Self::Demo { out } => demo::run(out, context),
            Self::Init(request) => init::run(request),
            Self::Devices => devices::run(),
            Self::Check(request) => check::run(request, context),
            Self::Calibrate(request) => calibrate::run(request, context),
            Self::Turn(request) => turn::run(request, context),
            Self::Measure(request) => measure::run(request, context),
            Self::Assemble { folder, credits } => {
                assemble::run(folder, credits.as_deref(), context)
            }
            Self::Deconvolve(request) => deconvolve::run(request, context),
            Self::Hpeq(request) => hpeq::run(request, context),
            Self::Render(request) => render::run(request, context),
            Self::Play(request) => play::run(request, context),
            Self::Pan(request) => pan::run(request, context),
            Self::Track(request) => track::run(request, context),
            Self::Verify(request) => verify::run(request, context),
            Self::Experiment(request) => experiment::run(request, context),
            Self::Info { file } => info::run(file, context),
            Self::Analyse(request) => analyse::run(request, context),
            Self::Report(request) => report::run(request, context),
            Self::Compare(request) => compare::run(request, context),
            Self::Derive(request) => derive::run(request, context),
            Self::Export(request) => export::run(request, context),
            Self::Import(request) => import::run(request, context),
            Self::Synth(request) => synth::run(request, context),
            Self::Predict(request) => predict::run(request, context),
        }
    }
}
