//! Localisation by a marker on a circle, with the head at rest (Bekkos 2012, Molteni 2014).

use super::{Procedure, localisation, single_tasks};
use crate::error::Result;
use crate::experiment::design::{Design, ProcedureRules};
use crate::experiment::results::Results;
use crate::experiment::screen::Field;
use crate::experiment::simulated::SimulatedListener;
use crate::experiment::study::Study;
use crate::experiment::trial::{
    Interval, Record, Response, Step, Task, Trial, Values, Variable, values,
};
use crate::geometry::{circular, wrap};

pub struct Marker;

impl Procedure for Marker {
    fn rules(&self) -> ProcedureRules {
        ProcedureRules {
            keys: &["marker", "plays", "equivalence"],
            ..ProcedureRules::default()
        }
    }

    fn tasks(&self, design: &Design) -> Result<Vec<Task>> {
        single_tasks::require_azimuths(design)?;
        Ok(single_tasks::one_per_condition(design))
    }

    fn trial(
        &self,
        design: &Design,
        step: &Step,
        _: &[Record],
        _: &mut fastrand::Rng,
    ) -> Option<Trial> {
        let settings = &design.file.marker;
        let mut fields = vec![Field::Angle {
            range: settings.range,
            step: settings.step,
        }];
        if settings.confidence {
            fields.push(Field::Scale {
                label: "How sure are you?".into(),
                range: [0.0, 5.0],
                step: 1.0,
                ends: ["not at all", "certain"].map(String::from),
            });
        }
        Some(Trial {
            intervals: vec![Interval::new("Listen", step.task.conditions[0])],
            question: "Where did the sound come from?".into(),
            fields,
            ..Trial::default()
        })
    }

    fn score(&self, design: &Design, trial: &Trial, response: &Response) -> Values {
        let condition = &design.conditions[trial.condition()];
        let target = condition.target(condition.position.point());
        let heard = wrap(response.answer[0]);
        let (unconfused, is_confused) = circular::unconfused(heard, target);
        let mut scores = values([
            (Variable::Target, target),
            (Variable::Heard, heard),
            (Variable::Error, wrap(unconfused - target)),
            (Variable::Confused, is_confused.into()),
        ]);
        if let Some(confidence) = response.answer.get(1) {
            scores.insert(Variable::Confidence, *confidence);
        }
        scores
    }

    fn simulate(
        &self,
        design: &Design,
        trial: &Trial,
        listener: &mut SimulatedListener,
    ) -> Vec<f64> {
        let [low, high] = design.file.marker.range;
        let heard = listener.direction(&design.conditions[trial.condition()], false);
        let angle = circular::near(heard, (low + high) / 2.0).clamp(low, high);
        let confidence = listener.random.u8(2..=5).into();
        [angle, confidence][..trial.fields.len()].to_vec()
    }

    fn evaluate(&self, study: &Study, results: &mut Results) {
        let definition = "Errors are the answer less the target, in degrees. An answer in the wrong half, front or back, counts as a confusion and is mirrored first.";
        localisation::evaluate(study, results, definition);
    }
}
