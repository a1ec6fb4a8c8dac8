//! The threshold of an echo by forced choice: experiment B of Satongar (2016), and its variant in
//! which the echo comes from another direction and shifts the image.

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

const DELAY_MS: f64 = 5.0;

pub struct Forced {
    question: &'static str,
    needs_azimuth: bool,
}

pub static COLOURATION: Forced = Forced {
    question: "Which sounded different from the reference?",
    needs_azimuth: false,
};
pub static IMAGE_SHIFT: Forced = Forced {
    question: "Which had moved from the reference?",
    needs_azimuth: true,
};

impl Procedure for Forced {
    fn tasks(&self, design: &Design) -> Result<Vec<Task>> {
        one_by_one(design, self.needs_azimuth)
    }

    fn trial(
        &self,
        design: &Design,
        step: &Step,
        past: &[Record],
        random: &mut fastrand::Rng,
    ) -> Option<Trial> {
        let (track, coloured) = (thresholds::staircase(past), random.usize(1..=2));
        let echo = Echo {
            milliseconds: design.file.threshold.delay.unwrap_or(DELAY_MS),
            level_db: track.level,
            cut: false,
        };
        let interval = |(n, label): (usize, &str)| Interval {
            echo: (n + 1 == 2 * coloured).then_some(echo),
            seed: Some(random.u64(..)),
            ..Interval::of(label, step.task.conditions[0])
        };
        (track.state() == State::Running).then(|| Trial {
            intervals: ["Reference", "A", "Reference", "B"]
                .into_iter()
                .enumerate()
                .map(interval)
                .collect(),
            question: self.question.into(),
            fields: vec![Field::choice("", &["A", "B"])],
            secrets: values([
                ("level_db", track.level),
                ("coloured", coloured as f64),
                ("scored", track.is_scoring().into()),
            ]),
            ..Trial::default()
        })
    }

    fn score(&self, _: &Design, trial: &Trial, response: &Response) -> Values {
        values([(
            "detected",
            (response.answer[0] == trial.secrets["coloured"]).into(),
        )])
    }

    fn simulate(&self, design: &Design, trial: &Trial, listener: &mut Listener) -> Vec<f64> {
        match listener.hears_echo(
            &design.conditions[trial.intervals[0].condition],
            trial.secrets["level_db"],
        ) {
            true => vec![trial.secrets["coloured"]],
            false => vec![listener.random.u8(1..=2).into()],
        }
    }

    fn evaluate(&self, study: &Study, results: &mut Results) -> Result<()> {
        thresholds::evaluate(study, results)
    }
}
