//! The blind test as ABX: A and B are the two routes, and X is one of them.

use super::{Procedure, detection};
use crate::error::Result;
use crate::experiment::design::Design;
use crate::experiment::screen::Field;
use crate::experiment::simulated::Listener;
use crate::experiment::study::{Results, Study};
use crate::experiment::trial::{Interval, Record, Response, Step, Task, Trial, Values, values};
use crate::stats::inference;

pub struct Abx;

impl Procedure for Abx {
    fn tasks(&self, design: &Design) -> Result<Vec<Task>> {
        detection::pairs(design)
    }

    /// Four repeats have each of the four orders once.
    fn trial(
        &self,
        _: &Design,
        step: &Step,
        past: &[Record],
        _: &mut fastrand::Rng,
    ) -> Option<Trial> {
        let (x, a) = (step.variant % 2, step.variant / 2 % 2);
        let interval = |label, n: usize| Interval::of(label, step.task.conditions[(a + n) % 2]);
        past.is_empty().then(|| Trial {
            intervals: vec![interval("A", 0), interval("B", 1), interval("X", x)],
            question: "Was X the same as A, or as B?".into(),
            fields: vec![Field::choice("", &["A", "B"])],
            secrets: values([("expected", x as f64 + 1.0)]),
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
        let [a, b, x] =
            [0, 1, 2].map(|n| listener.realness(&design.conditions[trial.intervals[n].condition]));
        vec![if (a > b) == (x > 0.0) { 1.0 } else { 2.0 }]
    }

    fn evaluate(&self, study: &Study, results: &mut Results) -> Result<()> {
        detection::evaluate(study, results, inference::abx_d_prime)
    }
}
