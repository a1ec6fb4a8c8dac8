//! Localisation by turning the head to the sound (Satongar 2016).

use super::{Procedure, localisation, single_tasks};
use crate::error::Result;
use crate::experiment::design::{Design, ProcedureRules};
use crate::experiment::results::{FigureData, HeadTracks, Points, Results};
use crate::experiment::screen::Field;
use crate::experiment::sheets::{Cells, Sheet};
use crate::experiment::simulated::SimulatedListener;
use crate::experiment::study::Study;
use crate::experiment::trial::{
    Interval, Presentation, Record, Response, Step, Task, TrackPoint, Trial, Values, Variable,
    values,
};
use crate::formats::csv;
use crate::geometry::{circular, wrap};
use crate::rig::Route;
use crate::stats;

/// The head counts as turning while it is faster than this, in degrees per second.
const TURNING_SPEED: f64 = 20.0;

/// The speed is taken over this many seconds, so that the tracker's jitter does not count.
const SPEED_WINDOW: f64 = 0.1;

/// The figure shows this many tracks of each block, and every fourth pose of a track.
const DRAWN_TRACKS: usize = 30;
const DRAWN_POSE_STRIDE: usize = 4;

const TRACK_COLUMNS: [&str; 7] = ["seconds", "yaw", "pitch", "roll", "x", "y", "z"];

pub struct Pointing;

impl Procedure for Pointing {
    fn rules(&self) -> ProcedureRules {
        ProcedureRules {
            keys: &["equivalence"],
            answered_by_head: true,
            ..ProcedureRules::default()
        }
    }

    fn tasks(&self, design: &Design) -> Result<Vec<Task>> {
        if let Some(row) = design
            .rows
            .iter()
            .position(|row| row.tracked == Some(false))
        {
            let message = "a sound that turns with the head cannot be pointed at";
            return Err(design.error_at(row, "tracked", message));
        }
        single_tasks::require_azimuths(design)?;
        Ok(single_tasks::one_per_condition(design))
    }

    fn trial(&self, _: &Design, step: &Step, _: &[Record], _: &mut fastrand::Rng) -> Option<Trial> {
        Some(Trial {
            intervals: vec![Interval::new("", step.task.conditions[0])],
            presentation: Presentation::Looped,
            question: "Turn to face the sound.".into(),
            fields: vec![Field::choice("", &["I am facing it"])],
            ..Trial::default()
        })
    }

    fn score(&self, design: &Design, trial: &Trial, response: &Response) -> Values {
        let condition = &design.conditions[trial.condition()];
        // A real source stays where it is when the head moves aside. A simulated one moves with the head.
        let head = match response.head {
            Some(tracked) if condition.route == Route::Speakers => tracked,
            _ => condition.position.point(),
        };
        let target = condition.target(head);
        let [x, y, _] = head.0;
        values([
            (Variable::Target, target),
            (Variable::Heard, response.yaw),
            (Variable::Error, wrap(target - response.yaw)),
            (Variable::Turns, count_turns(&response.track) as f64),
            (Variable::HeadX, x),
            (Variable::HeadY, y),
        ])
    }

    fn simulate(
        &self,
        design: &Design,
        trial: &Trial,
        listener: &mut SimulatedListener,
    ) -> Vec<f64> {
        vec![listener.direction(&design.conditions[trial.condition()], true)]
    }

    fn evaluate(&self, study: &Study, results: &mut Results) {
        let definition = "Errors are the target less the answer, in degrees.";
        localisation::evaluate(study, results, definition);

        let mut charts = Vec::new();
        for (block, records) in study.records_by(|record| record.step.task.block.clone()) {
            let durations = records.iter().map(|record| record.seconds);
            let drawn = records.iter().take(DRAWN_TRACKS);
            charts.push(HeadTracks {
                block,
                seconds: stats::quantile(durations, 0.9).max(0.5),
                tracks: drawn.map(|record| yaws_from_target(record)).collect(),
            });
        }
        results.heading("Head tracks");
        results.text("The first trials of each block. tracks.csv has every pose.");
        results.figure("tracks", FigureData::HeadTracks(charts));
    }

    fn extra_sheet<'a>(&self, study: &'a Study) -> Option<Sheet<'a>> {
        let rows = |record: &Record| record.track.iter().map(track_cells).collect();
        Some(Sheet::new(study, "tracks.csv", &TRACK_COLUMNS, rows))
    }
}

fn track_cells(point: &TrackPoint) -> Cells {
    (0..TRACK_COLUMNS.len())
        .map(|column| csv::number(point.0.get(column).copied()))
        .collect()
}

/// A trial's track relative to its target. It is unwrapped backwards from the answer, so that a turn
/// of more than half a circle stays in one piece.
fn yaws_from_target(record: &Record) -> Points {
    let target = record.value(Variable::Target);
    let mut offset = 0.0;
    let mut points = Vec::new();
    for point in record.track.iter().rev().step_by(DRAWN_POSE_STRIDE) {
        offset = circular::near(point.yaw() - target, offset);
        points.push((point.seconds(), offset));
    }
    points
}

/// Counts the changes of a Schmitt trigger on the yaw's velocity. The trigger starts at rest.
fn count_turns(track: &[TrackPoint]) -> usize {
    let mut direction = 0.0;
    let mut count = 0;
    let mut window_start = 0;
    for point in track {
        let is_before_window = |next: &TrackPoint| next.seconds() <= point.seconds() - SPEED_WINDOW;
        while track.get(window_start + 1).is_some_and(is_before_window) {
            window_start += 1;
        }
        let earlier = &track[window_start];
        let seconds = (point.seconds() - earlier.seconds()).max(SPEED_WINDOW);
        let velocity = wrap(point.yaw() - earlier.yaw()) / seconds;
        if velocity.abs() > TURNING_SPEED && velocity.signum() != direction {
            direction = velocity.signum();
            count += 1;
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
        let point = |n: i32| {
            let time = f64::from(n) / 200.0;
            TrackPoint(vec![time, wrap(yaw(time) + 0.3 * f64::from(n % 3))])
        };
        let track: Vec<TrackPoint> = (0..1000).map(point).collect();
        assert_eq!(count_turns(&track), 2);
        assert_eq!(count_turns(&track[..590]), 1);
        assert_eq!(count_turns(&track[800..]), 0);
    }
}
