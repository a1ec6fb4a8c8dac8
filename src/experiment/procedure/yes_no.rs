//! The blind test with one sound: loudspeaker or headphones?

use super::{Procedure, detection};
use crate::error::Result;
use crate::experiment::design::Design;
use crate::experiment::screen::Field;
use crate::experiment::simulated::Listener;
use crate::experiment::study::{Results, Study};
use crate::experiment::trial::{Interval, Record, Response, Step, Task, Trial, Values, values};
use crate::rig::Route;

pub struct YesNo;

impl Procedure for YesNo {
    /// Each repeat has both routes once.
    fn tasks(&self, design: &Design) -> Result<Vec<Task>> {
        let both = |own: Task| {
            [
                own.clone(),
                Task {
                    conditions: own.conditions.iter().rev().copied().collect(),
                    ..own
                },
            ]
        };
        Ok(detection::pairs(design)?
            .into_iter()
            .flat_map(both)
            .collect())
    }

    fn trial(
        &self,
        design: &Design,
        step: &Step,
        past: &[Record],
        _: &mut fastrand::Rng,
    ) -> Option<Trial> {
        let condition = step.task.conditions[0];
        let is_real = design.conditions[condition].route == Route::Speakers;
        past.is_empty().then(|| Trial {
            intervals: vec![Interval::of("Listen", condition)],
            question: "Where did the sound come from?".into(),
            fields: vec![Field::choice("", &["A loudspeaker", "The headphones"])],
            secrets: values([("expected", if is_real { 1.0 } else { 2.0 })]),
            ..Trial::default()
        })
    }

    fn score(&self, _: &Design, trial: &Trial, response: &Response) -> Values {
        values([(
            "correct",
            (response.answer[0] == trial.secrets["expected"]).into(),
        )])
    }

    fn simulate(&self, design: &Design, trial: &Trial, listener: &mut Listener) -> Vec<f64> {
        vec![
            if listener.realness(&design.conditions[trial.intervals[0].condition]) > 0.0 {
                1.0
            } else {
                2.0
            },
        ]
    }

    fn evaluate(&self, study: &Study, results: &mut Results) -> Result<()> {
        detection::evaluate(study, results, std::convert::identity)
    }
}
