//! Localisation by turning the head to the sound (Satongar 2016).

use super::{Procedure, localisation, one_by_one};
use crate::error::Result;
use crate::experiment::design::Design;
use crate::experiment::screen::Field;
use crate::experiment::simulated::Listener;
use crate::experiment::study::{Results, Study};
use crate::experiment::trial::{
    Interval, Manner, Record, Response, Step, Task, Track, Trial, Values, values,
};
use crate::geometry::wrap;
use crate::rig::Route;

/// A turn is faster than so many degrees a second, over so many seconds.
const TURN: (f64, f64) = (20.0, 0.1);

pub struct Pointing;

impl Procedure for Pointing {
    fn tasks(&self, design: &Design) -> Result<Vec<Task>> {
        match design
            .rows
            .iter()
            .position(|own| own.tracked == Some(false))
        {
            Some(row) => Err(design.blame(
                row,
                "tracked",
                "a sound that turns with the head cannot be pointed at",
            )),
            None => one_by_one(design, true),
        }
    }

    fn trial(
        &self,
        _: &Design,
        step: &Step,
        past: &[Record],
        _: &mut fastrand::Rng,
    ) -> Option<Trial> {
        past.is_empty().then(|| Trial {
            intervals: vec![Interval::of("", step.task.conditions[0])],
            manner: Manner::Looped,
            question: "Turn to face the sound.".into(),
            fields: vec![Field::choice("", &["I am facing it"])],
            ..Trial::default()
        })
    }

    /// A real source stays when the head moves aside, and a simulated one moves with it.
    fn score(&self, design: &Design, trial: &Trial, response: &Response) -> Values {
        let condition = &design.conditions[trial.intervals[0].condition];
        let tracked = response.head.filter(|_| condition.route == Route::Speakers);
        let head = tracked.unwrap_or(condition.position.point());
        let target = condition.target(head);
        values([
            ("target", target),
            ("heard", response.yaw),
            ("error", wrap(target - response.yaw)),
            ("turns", turns(&response.track) as f64),
            ("head_x", head.0[0]),
            ("head_y", head.0[1]),
        ])
    }

    fn simulate(&self, design: &Design, trial: &Trial, listener: &mut Listener) -> Vec<f64> {
        vec![listener.direction(&design.conditions[trial.intervals[0].condition], true)]
    }

    fn evaluate(&self, study: &Study, results: &mut Results) -> Result<()> {
        localisation::evaluate(
            study,
            results,
            "Errors are the target less the answer, in degrees.",
        )?;
        localisation::tracks(study, results)
    }
}

/// The changes of a Schmitt trigger on the yaw's velocity, which starts at rest.
fn turns(track: &Track) -> usize {
    let (mut side, mut count, mut earlier) = (0.0, 0, 0);
    for pose in track {
        while track
            .get(earlier + 1)
            .is_some_and(|own| own[0] <= pose[0] - TURN.1)
        {
            earlier += 1;
        }
        let velocity =
            wrap(pose[1] - track[earlier][1]) / (pose[0] - track[earlier][0]).max(TURN.1);
        if velocity.abs() > TURN.0 && velocity.signum() != side {
            (side, count) = (velocity.signum(), count + 1);
        }
    }
    count
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_turn_and_a_correction_count_and_neither_jitter_nor_the_seam_does() {
        let yaw = |time: f64| 100.0 * time.min(2.0) - 40.0 * (time - 3.0).clamp(0.0, 0.5);
        let pose = |n: i32| {
            let time = f64::from(n) / 200.0;
            vec![time, wrap(yaw(time) + 0.3 * f64::from(n % 3))]
        };
        assert_eq!(turns(&(0..1000).map(pose).collect()), 2);
        assert_eq!(turns(&(0..590).map(pose).collect()), 1);
        assert_eq!(turns(&(800..1000).map(pose).collect()), 0);
    }
}
