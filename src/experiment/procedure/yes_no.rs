//! The blind test with one sound: loudspeaker or headphones?

use super::{Procedure, detection};
use crate::error::Result;
use crate::experiment::design::{Design, ProcedureRules};
use crate::experiment::results::Results;
use crate::experiment::screen::Field;
use crate::experiment::simulated::SimulatedListener;
use crate::experiment::study::Study;
use crate::experiment::trial::{
    Interval, Record, Response, Step, Task, Trial, Values, Variable, values,
};
use crate::rig::Route;

/// The numbers of the two options.
const LOUDSPEAKER: f64 = 1.0;
const HEADPHONES: f64 = 2.0;

pub struct YesNo;

impl Procedure for YesNo {
    fn rules(&self) -> ProcedureRules {
        ProcedureRules {
            mixes_routes: true,
            default_plays: 1,
            ..ProcedureRules::default()
        }
    }

    /// Each repeat has both routes once. The first condition of a task is the one that is heard.
    fn tasks(&self, design: &Design) -> Result<Vec<Task>> {
        let mut tasks = Vec::new();
        for task in detection::route_pairs(design)? {
            let mut reversed = task.clone();
            reversed.conditions.reverse();
            tasks.extend([task, reversed]);
        }
        Ok(tasks)
    }

    fn trial(
        &self,
        design: &Design,
        step: &Step,
        _: &[Record],
        _: &mut fastrand::Rng,
    ) -> Option<Trial> {
        let condition = step.task.conditions[0];
        let expected = match design.conditions[condition].route {
            Route::Speakers => LOUDSPEAKER,
            Route::Headphones => HEADPHONES,
        };
        Some(Trial {
            intervals: vec![Interval::new("Listen", condition)],
            question: "Where did the sound come from?".into(),
            fields: vec![Field::choice("", &["A loudspeaker", "The headphones"])],
            secrets: values([(Variable::Expected, expected)]),
            ..Trial::default()
        })
    }

    fn score(&self, _: &Design, trial: &Trial, response: &Response) -> Values {
        response.correctness(trial)
    }

    fn simulate(
        &self,
        design: &Design,
        trial: &Trial,
        listener: &mut SimulatedListener,
    ) -> Vec<f64> {
        let seems_real = listener.realness(&design.conditions[trial.condition()]) > 0.0;
        vec![if seems_real { LOUDSPEAKER } else { HEADPHONES }]
    }

    fn evaluate(&self, study: &Study, results: &mut Results) {
        detection::evaluate(study, results, std::convert::identity);
    }
}
