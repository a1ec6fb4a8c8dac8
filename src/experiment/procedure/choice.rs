//! Recognition: one condition of a group is heard, and the listener picks it from the whole group.
//! Walks are shown as drawings (Molteni 2014).

use serde_json::json;

use super::{Procedure, groups};
use crate::error::Result;
use crate::experiment::design::{Design, MOST_OPTIONS, ProcedureRules};
use crate::experiment::file::listed;
use crate::experiment::results::{Estimates, Results, bounds, number};
use crate::experiment::screen::Field;
use crate::experiment::simulated::SimulatedListener;
use crate::experiment::study::{Score, Study};
use crate::experiment::trial::{
    Interval, Record, Response, Step, Task, Trial, Values, Variable, values,
};

pub struct Choice;

impl Procedure for Choice {
    fn rules(&self) -> ProcedureRules {
        ProcedureRules::default()
    }

    /// The first condition of a task is heard, and the others are the options.
    fn tasks(&self, design: &Design) -> Result<Vec<Task>> {
        let mut tasks = Vec::new();
        for group in groups::of(design) {
            if !(2..=MOST_OPTIONS).contains(&group.tests.len()) {
                let why = format!("needs 2 to {MOST_OPTIONS} conditions to choose among");
                return Err(group.error(design, &why));
            }
            for &heard in &group.tests {
                tasks.push(Task {
                    block: group.name.clone(),
                    name: design.conditions[heard].label.clone(),
                    conditions: [&[heard], &group.tests[..]].concat(),
                    attribute: None,
                });
            }
        }
        if tasks.is_empty() {
            return Err(design.error_at(0, "role", "there is no condition to choose"));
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
        let (heard, options) = step.task.conditions.split_first()?;
        let expected = options.iter().position(|option| option == heard)? + 1;
        let conditions = || options.iter().map(|option| &design.conditions[*option]);
        let field = Field::Choice {
            label: String::new(),
            options: conditions()
                .map(|condition| condition.label.clone())
                .collect(),
            drawings: conditions()
                .map(|condition| listed(&design.row_of(condition).walk))
                .collect(),
        };
        Some(Trial {
            intervals: vec![Interval::new("Listen", *heard)],
            question: "Which was it?".into(),
            fields: vec![field],
            secrets: values([
                (Variable::Expected, expected as f64),
                (Variable::Options, options.len() as f64),
            ]),
            ..Trial::default()
        })
    }

    fn score(&self, _: &Design, trial: &Trial, response: &Response) -> Values {
        response.correctness(trial)
    }

    fn simulate(&self, _: &Design, trial: &Trial, listener: &mut SimulatedListener) -> Vec<f64> {
        let played = trial.secrets[&Variable::Expected] as usize;
        let options = trial.secrets[&Variable::Options] as usize;
        vec![listener.recognise(played, options) as f64]
    }

    fn evaluate(&self, study: &Study, results: &mut Results) {
        let mut rows = Vec::new();
        let mut shares = Vec::new();
        for (condition, records) in study.records_by(Record::condition) {
            let score = Score::of(&records);
            let chance = 1.0 / records[0].value(Variable::Options);
            shares.push(score.share().uncategorised());
            let mut row = vec![
                ("number", json!(rows.len() + 1)),
                ("condition", json!(study.label(condition))),
                ("trials", json!(score.trials)),
                ("correct", json!(score.correct)),
            ];
            row.extend(bounds(score.share().interval, 3));
            row.push(("chance", number(chance, 3)));
            row.push(("p", number(score.probability_by_guessing(chance), 6)));
            rows.push(row);
        }

        results.heading("Recognition");
        results.text("Low and high bound the exact 95 % interval of the share of right answers, and p is the probability of so many or more by guessing.");
        let chart = Estimates {
            title: "Right answers".into(),
            unit: "Share",
            estimates: shares,
            guides: vec![0.0, 1.0],
        };
        results.estimates("recognition", chart);
        results.table("conditions", rows);
    }
}
