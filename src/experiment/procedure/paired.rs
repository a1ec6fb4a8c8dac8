//! Paired comparison: every pair of a group, with a grade for the difference (Satongar 2016). If the
//! group has a reference, it is played before each sound.

use serde_json::json;

use super::{Procedure, groups};
use crate::error::Result;
use crate::experiment::design::{Design, ProcedureRules};
use crate::experiment::results::{Estimate, Estimates, FigureData, Results, TableRow, number};
use crate::experiment::screen::Field;
use crate::experiment::simulated::SimulatedListener;
use crate::experiment::study::{Study, grouped};
use crate::experiment::trial::{
    Interval, Record, Response, Step, Task, Trial, Values, Variable, values,
};
use crate::stats::thurstone::Preferences;

/// A group of this size has 435 pairs.
const MOST_CONDITIONS: usize = 30;

/// The difference in colouration for which a simulated listener goes up one grade.
const SIMULATED_GRADE_DB: f64 = 0.5;

pub struct Paired;

impl Procedure for Paired {
    fn rules(&self) -> ProcedureRules {
        ProcedureRules {
            keys: &["paired", "plays"],
            ..ProcedureRules::default()
        }
    }

    /// The conditions of a task are the pair, and then the reference if there is one.
    fn tasks(&self, design: &Design) -> Result<Vec<Task>> {
        let mut tasks = Vec::new();
        for group in groups::of(design) {
            let members = [&group.tests[..], &group.anchors].concat();
            if !(2..=MOST_CONDITIONS).contains(&members.len()) {
                let why = format!("needs 2 to {MOST_CONDITIONS} conditions to compare");
                return Err(group.error(design, &why));
            }
            for (index, second) in members.iter().enumerate() {
                for first in &members[..index] {
                    let mut conditions = vec![*first, *second];
                    conditions.extend(group.reference);
                    tasks.push(Task {
                        block: group.name.clone(),
                        name: group.name.clone(),
                        conditions,
                        attribute: None,
                    });
                }
            }
        }
        if tasks.is_empty() {
            return Err(design.error_at(0, "role", "there is no condition to compare"));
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
        let conditions = &step.task.conditions;
        let mut intervals = Vec::new();
        for (place, label) in ["A", "B"].into_iter().enumerate() {
            if let Some(reference) = conditions.get(2) {
                intervals.push(Interval::new("Reference", *reference));
            }
            intervals.push(Interval::new(label, conditions[(place + step.variant) % 2]));
        }

        let mut fields = vec![Field::choice("", &["A", "B"])];
        let grades = &design.file.paired.grades;
        if !grades.is_empty() {
            fields.push(Field::choice("How large is the difference?", grades));
        }
        Some(Trial {
            intervals,
            question: "Which is more coloured?".into(),
            fields,
            ..Trial::default()
        })
    }

    fn score(&self, design: &Design, _: &Trial, response: &Response) -> Values {
        let grades = design.file.paired.grades.len() as f64;
        let strength = response.answer.get(1).map_or(1.0, |grade| grade / grades);
        values([
            (Variable::Picked, response.answer[0]),
            (Variable::Strength, strength),
        ])
    }

    fn simulate(
        &self,
        design: &Design,
        trial: &Trial,
        listener: &mut SimulatedListener,
    ) -> Vec<f64> {
        let presented = trial.presented();
        let reference = (presented.len() > 2).then(|| &design.conditions[presented[0]]);
        let [a, b] = a_and_b(&presented)
            .map(|condition| listener.colouration(&design.conditions[condition], reference));
        let picked = if b > a { 2.0 } else { 1.0 };
        let highest_grade = design.file.paired.grades.len() as f64;
        let grade = ((a - b).abs() / SIMULATED_GRADE_DB)
            .ceil()
            .min(highest_grade)
            .max(1.0);
        [picked, grade][..trial.fields.len()].to_vec()
    }

    fn evaluate(&self, study: &Study, results: &mut Results) {
        let mut charts = Vec::new();
        let mut scale_rows = Vec::new();
        let mut triad_rows = Vec::new();
        for (group, records) in study.records_by(|record| record.step.task.name.clone()) {
            let members = members(&records);
            let overall = preferences(&members, &records);

            let mut estimates = Vec::new();
            for (condition, z) in members.iter().zip(overall.scale()) {
                estimates.push(
                    Estimate {
                        mean: z,
                        interval: None,
                    }
                    .uncategorised(),
                );
                scale_rows.push(vec![
                    ("group", json!(group)),
                    ("number", json!(estimates.len())),
                    ("condition", json!(study.label(*condition))),
                    ("z", number(z, 4)),
                ]);
            }

            triad_rows.push(triad_row(&group, None, &overall));
            for (listener, records) in grouped(records, |record| record.listener.clone()) {
                triad_rows.push(triad_row(
                    &group,
                    Some(&listener),
                    &preferences(&members, &records),
                ));
            }
            charts.push(Estimates {
                title: group,
                unit: "Scale value (z)",
                estimates,
                guides: vec![0.0],
            });
        }

        results.heading("Scales");
        results.text("By Thurstone's case V. A higher value was picked more. Values compare only within a group.");
        results.figure("scales", FigureData::Estimates(charts));
        results.table("conditions", scale_rows);
        results.heading("Transitivity");
        results.text("Triads in which A goes over B, B over C and C over A. The rows without a listener are of all listeners together.");
        results.table("transitivity", triad_rows);
    }
}

/// The conditions that were played as A and as B. Each ends one half of the trial.
fn a_and_b(presented: &[usize]) -> [usize; 2] {
    [
        presented[presented.len() / 2 - 1],
        presented[presented.len() - 1],
    ]
}

/// The conditions that these trials compared, in rising order.
fn members(records: &[&Record]) -> Vec<usize> {
    let mut members: Vec<usize> = records
        .iter()
        .flat_map(|record| a_and_b(&record.presented))
        .collect();
    members.sort_unstable();
    members.dedup();
    members
}

fn preferences(members: &[usize], records: &[&Record]) -> Preferences {
    let judgement = |record: &&Record| {
        let [a, b] = a_and_b(&record.presented)
            .map(|condition| members.partition_point(|member| *member < condition));
        let strength = record.value(Variable::Strength);
        if record.value(Variable::Picked) == 1.0 {
            (a, b, strength)
        } else {
            (b, a, strength)
        }
    };
    Preferences::of(members.len(), records.iter().map(judgement))
}

fn triad_row(group: &str, listener: Option<&str>, preferences: &Preferences) -> TableRow {
    let [intransitive, triads] = preferences.circular_triads();
    vec![
        ("group", json!(group)),
        ("listener", json!(listener)),
        ("triads", json!(triads)),
        ("intransitive", json!(intransitive)),
    ]
}
