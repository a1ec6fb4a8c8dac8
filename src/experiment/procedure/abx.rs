//! The blind test as ABX: A and B are the two routes, and X is one of them.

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
use crate::stats::inference;

pub struct Abx;

impl Procedure for Abx {
    fn rules(&self) -> ProcedureRules {
        ProcedureRules {
            mixes_routes: true,
            ..ProcedureRules::default()
        }
    }

    fn tasks(&self, design: &Design) -> Result<Vec<Task>> {
        detection::route_pairs(design)
    }

    /// Four repeats have each of the four orders once.
    fn trial(&self, _: &Design, step: &Step, _: &[Record], _: &mut fastrand::Rng) -> Option<Trial> {
        let routes = &step.task.conditions;
        let first = step.variant / 2 % 2;
        let a_and_b = [routes[first], routes[1 - first]];
        let x = step.variant % 2;
        Some(Trial {
            intervals: vec![
                Interval::new("A", a_and_b[0]),
                Interval::new("B", a_and_b[1]),
                Interval::new("X", a_and_b[x]),
            ],
            question: "Was X the same as A, or as B?".into(),
            fields: vec![Field::choice("", &["A", "B"])],
            secrets: values([(Variable::Expected, x as f64 + 1.0)]),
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
        let presented = trial.presented();
        let [a, b, x] =
            [0, 1, 2].map(|interval| listener.realness(&design.conditions[presented[interval]]));
        let a_seems_real = a > b;
        let x_seems_real = x > 0.0;
        vec![if a_seems_real == x_seems_real {
            1.0
        } else {
            2.0
        }]
    }

    fn evaluate(&self, study: &Study, results: &mut Results) {
        detection::evaluate(study, results, inference::abx_d_prime);
    }
}
