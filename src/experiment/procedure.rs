//! The procedures of listening tests. A new one is a file with a [`Procedure`], a variant of
//! [`ProcedureName`], and a line in [`named`].

mod abx;
mod choice;
mod detection;
pub mod equivalence;
mod groups;
mod localisation;
mod marker;
mod paired;
mod pointing;
mod rating;
mod single_tasks;
mod threshold_forced;
mod threshold_yes_no;
pub mod thresholds;
mod yes_no;

use super::design::{Design, ProcedureRules};
use super::file::ProcedureName;
use super::results::Results;
use super::sheets::Sheet;
use super::simulated::SimulatedListener;
use super::study::Study;
use super::trial::{Record, Response, Step, Task, Trial, Values};
use crate::dsp::seeded;
use crate::error::Result;

pub trait Procedure {
    fn rules(&self) -> ProcedureRules;

    /// The tasks of one repeat. Fails if the conditions do not suit the procedure.
    fn tasks(&self, design: &Design) -> Result<Vec<Task>>;

    /// Whether a step is over after these trials. Only a staircase has more than one.
    fn is_over(&self, past: &[Record]) -> bool {
        !past.is_empty()
    }

    /// The trial that follows the `past` ones of a step that is not over. It is `None` only for a
    /// step that is damaged.
    fn trial(
        &self,
        design: &Design,
        step: &Step,
        past: &[Record],
        random: &mut fastrand::Rng,
    ) -> Option<Trial>;

    /// What the answer means. These values are stored beside the trial's secrets.
    fn score(&self, design: &Design, trial: &Trial, response: &Response) -> Values;

    /// A simulated listener's answer. If the head answers, it is the yaw that the listener turns to.
    fn simulate(
        &self,
        design: &Design,
        trial: &Trial,
        listener: &mut SimulatedListener,
    ) -> Vec<f64>;

    /// Adds the statistics of a study that has at least one trial.
    fn evaluate(&self, study: &Study, results: &mut Results);

    /// A CSV file with the details that do not fit into `trials.csv`.
    fn extra_sheet<'a>(&self, _study: &'a Study) -> Option<Sheet<'a>> {
        None
    }
}

fn named(name: ProcedureName) -> &'static dyn Procedure {
    match name {
        ProcedureName::Pointing => &pointing::Pointing,
        ProcedureName::Marker => &marker::Marker,
        ProcedureName::ThresholdYesNo => &threshold_yes_no::SameOrDifferent,
        ProcedureName::ThresholdForced => &threshold_forced::ForcedChoice::Colouration,
        ProcedureName::ImageShift => &threshold_forced::ForcedChoice::ImageShift,
        ProcedureName::Rating => &rating::Rating,
        ProcedureName::Paired => &paired::Paired,
        ProcedureName::Abx => &abx::Abx,
        ProcedureName::YesNo => &yes_no::YesNo,
        ProcedureName::Choice => &choice::Choice,
    }
}

pub fn of(design: &Design) -> &'static dyn Procedure {
    named(design.file.procedure)
}

pub fn rules(name: ProcedureName) -> ProcedureRules {
    named(name).rules()
}

/// The next trial of a step, unless the step is over. A step of the training has only one trial.
///
/// The same past answers give the same trial, also after a crash.
pub fn next_trial(design: &Design, step: &Step, past: &[Record]) -> Option<Trial> {
    let procedure = of(design);
    if procedure.is_over(past) || (step.is_training() && !past.is_empty()) {
        return None;
    }
    let mut random = seeded(u64::from(step.seed) << 20 | past.len() as u64);
    procedure.trial(design, step, past, &mut random)
}
