//! Paired comparison: every pair of a group, each sound after the reference if there is one, with a
//! grade for the difference (Satongar 2016).

use serde_json::json;

use super::{Procedure, groups};
use crate::error::Result;
use crate::experiment::design::Design;
use crate::experiment::figures;
use crate::experiment::screen::Field;
use crate::experiment::simulated::Listener;
use crate::experiment::study::{Results, Study, grouped, number};
use crate::experiment::trial::{Interval, Record, Response, Step, Task, Trial, Values, values};
use crate::stats::thurstone::Preferences;

/// 435 pairs.
const MOST_CONDITIONS: usize = 30;

/// A simulated listener goes up one grade for so many dB of colouration.
const SIMULATED_DB: f64 = 0.5;

pub struct Paired;

/// The conditions that were A and B.
fn pair(presented: &[usize]) -> [usize; 2] {
    [
        presented[presented.len() / 2 - 1],
        presented[presented.len() - 1],
    ]
}

impl Procedure for Paired {
    /// Its conditions are the pair, and then the reference.
    fn tasks(&self, design: &Design) -> Result<Vec<Task>> {
        let mut tasks = Vec::new();
        for group in groups::of(design) {
            let all = [&group.tests[..], &group.anchors].concat();
            if !(2..=MOST_CONDITIONS).contains(&all.len()) {
                let message = format!(
                    "the group `{}` needs 2 to {MOST_CONDITIONS} conditions to compare",
                    group.name
                );
                return Err(design.blame(design.conditions[all[0]].row, "group", message));
            }
            let pairs = (0..all.len()).flat_map(|b| (0..b).map(move |a| [a, b]));
            tasks.extend(pairs.map(|pair| {
                Task {
                    block: group.name.clone(),
                    name: group.name.clone(),
                    conditions: pair
                        .into_iter()
                        .map(|own| all[own])
                        .chain(group.reference)
                        .collect(),
                    attribute: None,
                }
            }));
        }
        match tasks.is_empty() {
            true => Err(design.blame(0, "role", "there is no condition to compare")),
            false => Ok(tasks),
        }
    }

    fn trial(
        &self,
        design: &Design,
        step: &Step,
        past: &[Record],
        _: &mut fastrand::Rng,
    ) -> Option<Trial> {
        let (conditions, grades) = (&step.task.conditions, &design.file.paired.grades);
        let reference = conditions.get(2).map(|own| Interval::of("Reference", *own));
        let half = |n: usize| {
            reference.clone().into_iter().chain([Interval::of(
                ["A", "B"][n],
                conditions[(n + step.variant) % 2],
            )])
        };
        let grade =
            (!grades.is_empty()).then(|| Field::choice("How large is the difference?", grades));
        past.is_empty().then(|| Trial {
            intervals: half(0).chain(half(1)).collect(),
            question: "Which is more coloured?".into(),
            fields: [Field::choice("", &["A", "B"])]
                .into_iter()
                .chain(grade)
                .collect(),
            ..Trial::default()
        })
    }

    fn score(&self, design: &Design, _: &Trial, response: &Response) -> Values {
        let grades = design.file.paired.grades.len() as f64;
        values([
            ("picked", response.answer[0]),
            (
                "strength",
                response.answer.get(1).map_or(1.0, |own| own / grades),
            ),
        ])
    }

    fn simulate(&self, design: &Design, trial: &Trial, listener: &mut Listener) -> Vec<f64> {
        let presented: Vec<usize> = trial.intervals.iter().map(|own| own.condition).collect();
        let reference = (presented.len() > 2).then(|| &design.conditions[presented[0]]);
        let [a, b] =
            pair(&presented).map(|own| listener.colouration(&design.conditions[own], reference));
        let grade = ((a - b).abs() / SIMULATED_DB)
            .ceil()
            .min(design.file.paired.grades.len() as f64)
            .max(1.0);
        [1.0 + f64::from(b > a), grade][..trial.fields.len()].to_vec()
    }

    fn evaluate(&self, study: &Study, results: &mut Results) -> Result<()> {
        let (mut scales, mut triads, mut charts) = (Vec::new(), Vec::new(), Vec::new());
        for (name, records) in study.by(|own| own.step.task.name.clone()) {
            let all = records.iter().flat_map(|own| pair(&own.presented));
            let members: Vec<usize> = grouped(all, |own| *own)
                .into_iter()
                .map(|own| own.0)
                .collect();
            let judgement = |own: &&Record| {
                let [a, b] =
                    pair(&own.presented).map(|own| members.partition_point(|other| *other < own));
                let (picked, other) = if own.value("picked") == 1.0 {
                    (a, b)
                } else {
                    (b, a)
                };
                (picked, other, own.value("strength"))
            };
            let preferences =
                |records: &[&Record]| Preferences::of(members.len(), records.iter().map(judgement));

            let scale = preferences(&records).scale();
            charts.push(figures::chart(
                &name,
                "Scale value (z)",
                scale
                    .iter()
                    .map(|own| (String::new(), (*own, None)))
                    .collect(),
                &[0.0],
            ));
            scales.extend(
                members
                    .iter()
                    .zip(scale)
                    .enumerate()
                    .map(|(n, (index, z))| {
                        let label = &study.design.conditions[*index].label;
                        vec![
                            ("group", json!(name)),
                            ("number", json!(n + 1)),
                            ("condition", json!(label)),
                            ("z", number(z, 4)),
                        ]
                    }),
            );
            let each = grouped(records.iter().copied(), |own| Some(own.listener.clone()));
            for (listener, own) in [(None, records.clone())].into_iter().chain(each) {
                let [broken, all] = preferences(&own).circular_triads();
                triads.push(vec![
                    ("group", json!(name)),
                    ("listener", json!(listener)),
                    ("triads", json!(all)),
                    ("intransitive", json!(broken)),
                ]);
            }
        }
        results.page.heading("Scales").text("By Thurstone's case V. A higher value was picked more. Values compare only within a group.");
        results.figure("scales", figures::sheet(charts))?;
        results.table("conditions", scales);
        results.page.heading("Transitivity").text(
            "Triads in which A goes over B, B over C and C over A. The rows without a listener are of all listeners together.",
        );
        results.table("transitivity", triads);
        Ok(())
    }
}
