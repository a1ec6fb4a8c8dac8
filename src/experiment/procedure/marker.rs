//! Localisation by a marker on a circle, with the head at rest (Bekkos 2012, Molteni 2014).

use super::{Procedure, localisation, one_by_one};
use crate::error::Result;
use crate::experiment::design::Design;
use crate::experiment::screen::Field;
use crate::experiment::simulated::Listener;
use crate::experiment::study::{Results, Study};
use crate::experiment::trial::{Interval, Record, Response, Step, Task, Trial, Values, values};
use crate::geometry::{circular, wrap};

pub struct Marker;

impl Procedure for Marker {
    fn tasks(&self, design: &Design) -> Result<Vec<Task>> {
        one_by_one(design, true)
    }

    fn trial(
        &self,
        design: &Design,
        step: &Step,
        past: &[Record],
        _: &mut fastrand::Rng,
    ) -> Option<Trial> {
        let marker = &design.file.marker;
        let confidence = Field::Scale {
            label: "How sure are you?".into(),
            range: [0.0, 5.0],
            step: 1.0,
            ends: ["not at all", "certain"].map(String::from),
        };
        let angle = Field::Angle {
            range: marker.range,
            step: marker.step,
        };
        past.is_empty().then(|| Trial {
            intervals: vec![Interval::of("Listen", step.task.conditions[0])],
            question: "Where did the sound come from?".into(),
            fields: [angle]
                .into_iter()
                .chain(marker.confidence.then_some(confidence))
                .collect(),
            ..Trial::default()
        })
    }

    fn score(&self, design: &Design, trial: &Trial, response: &Response) -> Values {
        let condition = &design.conditions[trial.intervals[0].condition];
        let (target, heard) = (
            condition.target(condition.position.point()),
            wrap(response.answer[0]),
        );
        let (mirrored, is_confused) = circular::unconfused(heard, target);
        let mut scores = values([
            ("target", target),
            ("heard", heard),
            ("error", wrap(mirrored - target)),
            ("confused", is_confused.into()),
        ]);
        scores.extend(
            response
                .answer
                .get(1)
                .map(|own| ("confidence".to_owned(), *own)),
        );
        scores
    }

    fn simulate(&self, design: &Design, trial: &Trial, listener: &mut Listener) -> Vec<f64> {
        let [low, high] = design.file.marker.range;
        let heard = listener.direction(&design.conditions[trial.intervals[0].condition], false);
        let angle = circular::near(heard, (low + high) / 2.0).clamp(low, high);
        [angle, listener.random.u8(2..=5).into()][..trial.fields.len()].to_vec()
    }

    fn evaluate(&self, study: &Study, results: &mut Results) -> Result<()> {
        let remark = "Errors are the answer less the target, in degrees. An answer in the wrong half, front or back, counts as a confusion and is mirrored first.";
        localisation::evaluate(study, results, remark)
    }
}
