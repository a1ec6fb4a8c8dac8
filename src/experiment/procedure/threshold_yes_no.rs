//! The colouration detection threshold by "same or different": experiment A of Satongar (2016).

use super::{Procedure, one_by_one, thresholds};
use crate::error::Result;
use crate::experiment::design::Design;
use crate::experiment::screen::Field;
use crate::experiment::simulated::Listener;
use crate::experiment::study::{Results, Study};
use crate::experiment::trial::{
    Echo, Interval, Record, Response, Step, Task, Trial, Values, values,
};
use crate::stats::staircase::State;

const DELAY_MS: f64 = 2.0;

pub struct SameOrDifferent;

impl Procedure for SameOrDifferent {
    fn tasks(&self, design: &Design) -> Result<Vec<Task>> {
        one_by_one(design, false)
    }

    fn trial(
        &self,
        design: &Design,
        step: &Step,
        past: &[Record],
        random: &mut fastrand::Rng,
    ) -> Option<Trial> {
        let track = thresholds::staircase(past);
        let first_step = past
            .first()
            .map_or(random.u8(4..=8).into(), |own| own.value("first_step"));
        let (coloured, seed) = (random.usize(..2), Some(random.u64(..)));
        let echo = Echo {
            milliseconds: design.file.threshold.delay.unwrap_or(DELAY_MS),
            level_db: track.level,
            cut: true,
        };
        let interval = |n: usize| Interval {
            echo: (n == coloured).then_some(echo),
            seed,
            ..Interval::of(["First", "Second"][n], step.task.conditions[0])
        };
        (track.state() == State::Running).then(|| Trial {
            intervals: vec![interval(0), interval(1)],
            question: "Did the two sound the same?".into(),
            fields: vec![Field::choice("", &["Same", "Different"])],
            secrets: values([
                ("level_db", track.level),
                ("first_step", first_step),
                ("coloured", coloured as f64 + 1.0),
                ("scored", track.is_scoring().into()),
            ]),
            ..Trial::default()
        })
    }

    fn score(&self, _: &Design, _: &Trial, response: &Response) -> Values {
        values([("detected", response.choice() as f64)])
    }

    fn simulate(&self, design: &Design, trial: &Trial, listener: &mut Listener) -> Vec<f64> {
        let condition = &design.conditions[trial.intervals[0].condition];
        vec![1.0 + f64::from(listener.hears_echo(condition, trial.secrets["level_db"]))]
    }

    fn evaluate(&self, study: &Study, results: &mut Results) -> Result<()> {
        thresholds::evaluate(study, results)
    }
}
