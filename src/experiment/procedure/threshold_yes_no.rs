//! The colouration detection threshold by "same or different": experiment A of Satongar (2016).

use super::{Procedure, single_tasks, thresholds};
use crate::error::Result;
use crate::experiment::design::{Design, ProcedureRules};
use crate::experiment::results::Results;
use crate::experiment::screen::Field;
use crate::experiment::simulated::SimulatedListener;
use crate::experiment::stimulus::{StimulusKind, StimulusSettings};
use crate::experiment::study::Study;
use crate::experiment::trial::{
    Echo, Interval, Record, Response, Step, Task, Trial, Values, Variable, values,
};
use crate::units::{Decibels, Milliseconds};

const DEFAULT_DELAY: Milliseconds = Milliseconds(2.0);

/// The numbers of the two options.
const SAME: f64 = 1.0;
const DIFFERENT: f64 = 2.0;

pub struct SameOrDifferent;

impl Procedure for SameOrDifferent {
    fn rules(&self) -> ProcedureRules {
        thresholds::rules(StimulusSettings::noise(StimulusKind::White, 1.0, 0.75))
    }

    fn tasks(&self, design: &Design) -> Result<Vec<Task>> {
        Ok(single_tasks::one_per_condition(design))
    }

    fn is_over(&self, past: &[Record]) -> bool {
        thresholds::has_ended(past)
    }

    fn trial(
        &self,
        design: &Design,
        step: &Step,
        past: &[Record],
        random: &mut fastrand::Rng,
    ) -> Option<Trial> {
        let staircase = thresholds::staircase(past);
        // The first step is random, and every later trial of the run carries it along.
        let drawn_step = random.u8(4..=8).into();
        let first_step = past
            .first()
            .map_or(drawn_step, |record| record.value(Variable::FirstStep));
        let coloured = random.usize(..2);
        let seed = Some(random.u64(..));

        let interval = |label| Interval {
            seed,
            ..Interval::new(label, step.task.conditions[0])
        };
        let mut intervals = vec![interval("First"), interval("Second")];
        intervals[coloured].echo = Some(Echo {
            delay: design.file.threshold.delay.unwrap_or(DEFAULT_DELAY),
            gain: Decibels(staircase.level),
            cut: true,
        });
        Some(Trial {
            intervals,
            question: "Did the two sound the same?".into(),
            fields: vec![Field::choice("", &["Same", "Different"])],
            secrets: values([
                (Variable::LevelDb, staircase.level),
                (Variable::FirstStep, first_step),
                (Variable::Coloured, coloured as f64 + 1.0),
                (Variable::Scored, staircase.is_scoring().into()),
            ]),
            ..Trial::default()
        })
    }

    fn score(&self, _: &Design, _: &Trial, response: &Response) -> Values {
        let is_detected = response.answer[0] == DIFFERENT;
        values([(Variable::Detected, is_detected.into())])
    }

    fn simulate(
        &self,
        design: &Design,
        trial: &Trial,
        listener: &mut SimulatedListener,
    ) -> Vec<f64> {
        let condition = &design.conditions[trial.condition()];
        let hears_echo = listener.hears_echo(condition, trial.secrets[&Variable::LevelDb]);
        vec![if hears_echo { DIFFERENT } else { SAME }]
    }

    fn evaluate(&self, study: &Study, results: &mut Results) {
        thresholds::evaluate(study, results);
    }
}
