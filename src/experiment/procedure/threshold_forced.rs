//! The threshold of an echo by two-alternative forced choice: experiment B of Satongar (2016), and
//! its variant in which the echo comes from another direction and shifts the image.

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

const DEFAULT_DELAY: Milliseconds = Milliseconds(5.0);

/// The azimuth from which Satongar (2016) plays the echo of an image shift.
const DEFAULT_ECHO_AZIMUTH: f64 = 45.0;

#[derive(PartialEq)]
pub enum ForcedChoice {
    Colouration,
    ImageShift,
}

impl Procedure for ForcedChoice {
    fn rules(&self) -> ProcedureRules {
        let rules = thresholds::rules(StimulusSettings::noise(StimulusKind::White, 0.5, 0.25));
        match self {
            Self::Colouration => rules,
            Self::ImageShift => ProcedureRules {
                keys: &["threshold", "threshold.from", "plays", "equivalence"],
                default_echo_azimuth: Some(DEFAULT_ECHO_AZIMUTH),
                ..rules
            },
        }
    }

    fn tasks(&self, design: &Design) -> Result<Vec<Task>> {
        if *self == Self::ImageShift {
            single_tasks::require_azimuths(design)?;
        }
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
        let coloured = random.usize(1..=2);
        let mut interval = |label| Interval {
            seed: Some(random.u64(..)),
            ..Interval::new(label, step.task.conditions[0])
        };
        let mut intervals = vec![
            interval("Reference"),
            interval("A"),
            interval("Reference"),
            interval("B"),
        ];
        intervals[2 * coloured - 1].echo = Some(Echo {
            delay: design.file.threshold.delay.unwrap_or(DEFAULT_DELAY),
            gain: Decibels(staircase.level),
            cut: false,
        });

        let question = match self {
            Self::Colouration => "Which sounded different from the reference?",
            Self::ImageShift => "Which had moved from the reference?",
        };
        Some(Trial {
            intervals,
            question: question.into(),
            fields: vec![Field::choice("", &["A", "B"])],
            secrets: values([
                (Variable::LevelDb, staircase.level),
                (Variable::Coloured, coloured as f64),
                (Variable::Scored, staircase.is_scoring().into()),
            ]),
            ..Trial::default()
        })
    }

    fn score(&self, _: &Design, trial: &Trial, response: &Response) -> Values {
        let is_detected = response.answer[0] == trial.secrets[&Variable::Coloured];
        values([(Variable::Detected, is_detected.into())])
    }

    fn simulate(
        &self,
        design: &Design,
        trial: &Trial,
        listener: &mut SimulatedListener,
    ) -> Vec<f64> {
        let condition = &design.conditions[trial.condition()];
        if listener.hears_echo(condition, trial.secrets[&Variable::LevelDb]) {
            vec![trial.secrets[&Variable::Coloured]]
        } else {
            vec![listener.random.u8(1..=2).into()]
        }
    }

    fn evaluate(&self, study: &Study, results: &mut Results) {
        thresholds::evaluate(study, results);
    }
}
