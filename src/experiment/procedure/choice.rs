//! Recognition: one condition of a group is heard, and picked from them all. Walks are shown as
//! drawings (Molteni 2014).

use serde_json::json;

use super::{Procedure, groups};
use crate::error::Result;
use crate::experiment::design::{Design, MOST_OPTIONS, listed};
use crate::experiment::figures;
use crate::experiment::screen::Field;
use crate::experiment::simulated::Listener;
use crate::experiment::study::{Results, Study, number};
use crate::experiment::trial::{Interval, Record, Response, Step, Task, Trial, Values, values};
use crate::stats::inference;

pub struct Choice;

impl Procedure for Choice {
    /// Its first condition is heard, and the others are the options.
    fn tasks(&self, design: &Design) -> Result<Vec<Task>> {
        let mut tasks = Vec::new();
        for group in groups::of(design) {
            if !(2..=MOST_OPTIONS).contains(&group.tests.len()) {
                let message = format!(
                    "the group `{}` needs 2 to {MOST_OPTIONS} conditions to choose among",
                    group.name
                );
                return Err(design.blame(design.conditions[group.tests[0]].row, "group", message));
            }
            tasks.extend(group.tests.iter().map(|own| Task {
                block: group.name.clone(),
                name: design.conditions[*own].label.clone(),
                conditions: [&[*own], &group.tests[..]].concat(),
                attribute: None,
            }));
        }
        match tasks.is_empty() {
            true => Err(design.blame(0, "role", "there is no condition to choose")),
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
        let (heard, options) = step.task.conditions.split_first()?;
        let conditions = || options.iter().map(|own| &design.conditions[*own]);
        let expected = options.iter().position(|own| own == heard)? as f64 + 1.0;
        past.is_empty().then(|| Trial {
            intervals: vec![Interval::of("Listen", *heard)],
            question: "Which was it?".into(),
            fields: vec![Field::Choice {
                label: String::new(),
                options: conditions().map(|own| own.label.clone()).collect(),
                drawings: conditions()
                    .map(|own| listed(&design.rows[own.row].walk))
                    .collect(),
            }],
            secrets: values([("expected", expected), ("options", options.len() as f64)]),
            ..Trial::default()
        })
    }

    fn score(&self, _: &Design, trial: &Trial, response: &Response) -> Values {
        values([(
            "correct",
            (response.answer[0] == trial.secrets["expected"]).into(),
        )])
    }

    fn simulate(&self, _: &Design, trial: &Trial, listener: &mut Listener) -> Vec<f64> {
        vec![listener.recognise(
            trial.secrets["expected"] as usize,
            trial.secrets["options"] as usize,
        ) as f64]
    }

    fn evaluate(&self, study: &Study, results: &mut Results) -> Result<()> {
        let (mut rows, mut shares) = (Vec::new(), Vec::new());
        for (n, (index, records)) in study.by(Record::condition).into_iter().enumerate() {
            let (correct, trials) = (
                records.iter().filter(|own| own.is("correct")).count(),
                records.len(),
            );
            let (share, interval, chance) = (
                correct as f64 / trials as f64,
                inference::of_share(correct, trials),
                1.0 / records[0].value("options"),
            );
            shares.push((String::new(), (share, Some(interval))));
            rows.push(vec![
                ("number", json!(n + 1)),
                ("condition", json!(study.design.conditions[index].label)),
                ("trials", json!(trials)),
                ("correct", json!(correct)),
                ("low", number(interval.low, 3)),
                ("high", number(interval.high, 3)),
                ("chance", number(chance, 3)),
                (
                    "p",
                    number(inference::binomial_p(correct, trials, chance), 6),
                ),
            ]);
        }
        results.page.heading("Recognition").text(
            "Low and high bound the exact 95 % interval of the share of right answers, and p is the probability of so many or more by guessing.",
        );
        results.figure(
            "recognition",
            figures::estimates("Right answers", "Share", shares, &[0.0, 1.0]),
        )?;
        results.table("conditions", rows);
        Ok(())
    }
}
