//! Multi-stimulus rating against a reference, with that reference and anchors hidden among the
//! sounds (Satongar 2016, after ITU-R BS.1534).

use serde_json::json;

use super::Procedure;
use super::groups::{self, Group};
use crate::error::Result;
use crate::experiment::design::{Design, ProcedureRules};
use crate::experiment::file::Role;
use crate::experiment::results::{Estimates, FigureData, Results, bounds, number};
use crate::experiment::screen::Field;
use crate::experiment::sheets::{CONDITION_COLUMNS, Cells, Sheet, condition_cells};
use crate::experiment::simulated::SimulatedListener;
use crate::experiment::study::{Observation, Study, grouped, mean_over_listeners};
use crate::experiment::trial::{
    Interval, Presentation, Record, Response, Step, Task, Trial, Values, Variable, values,
};
use crate::finding::Code;
use crate::formats::csv;

/// The labels of the sounds that are rated.
const LETTERS: &str = "ABCDEFGHIJKLMNOPQRSTUVWXYZ";

/// BS.1534 counts the hidden reference as missed if its rating is off by more than this share of the scale.
const MISS_SHARE_OF_SCALE: f64 = 0.1;

/// BS.1534 doubts a listener who misses the hidden reference in more than this share of the trials.
const MOST_MISSED_SHARE: f64 = 0.15;

/// The colouration for which a simulated listener goes about two thirds along the scale.
const SIMULATED_COLOURATION_DB: f64 = 5.0;

pub struct Rating;

impl Procedure for Rating {
    fn rules(&self) -> ProcedureRules {
        ProcedureRules {
            keys: &["rating"],
            ..ProcedureRules::default()
        }
    }

    /// The first condition of a task is the reference, and the others are rated.
    fn tasks(&self, design: &Design) -> Result<Vec<Task>> {
        let attributes = &design.file.rating.attributes;
        let mut tasks = Vec::new();
        for group in groups::of(design) {
            let task = Task {
                block: group.name.clone(),
                name: group.name.clone(),
                conditions: conditions_of(design, &group)?,
                attribute: None,
            };
            for attribute in attributes {
                tasks.push(Task {
                    name: format!("{}: {attribute}", group.name),
                    attribute: Some(attribute.clone()),
                    ..task.clone()
                });
            }
            if attributes.is_empty() {
                tasks.push(task);
            }
        }
        if tasks.is_empty() {
            return Err(design.error_at(0, "role", "there is no condition to rate"));
        }
        Ok(tasks)
    }

    fn trial(
        &self,
        design: &Design,
        step: &Step,
        _: &[Record],
        random: &mut fastrand::Rng,
    ) -> Option<Trial> {
        let settings = &design.file.rating;
        let (reference, rated) = step.task.conditions.split_first()?;
        let mut rated = rated.to_vec();
        random.shuffle(&mut rated);

        let mut intervals = vec![Interval::new("Reference", *reference)];
        let mut fields = Vec::new();
        for (letter, condition) in LETTERS.chars().zip(rated) {
            let label = letter.to_string();
            intervals.push(Interval::new(&label, condition));
            fields.push(Field::Scale {
                label,
                range: settings.scale,
                step: settings.step,
                ends: settings.ends.clone(),
            });
        }
        Some(Trial {
            intervals,
            presentation: Presentation::OnDemand,
            question: "How different is each sound from the reference?".into(),
            attribute: step.task.attribute.clone(),
            fields,
            ..Trial::default()
        })
    }

    fn score(&self, _: &Design, trial: &Trial, response: &Response) -> Values {
        let rated = &trial.intervals[1..];
        match rated
            .iter()
            .position(|interval| interval.condition == trial.condition())
        {
            Some(hidden) => values([(Variable::HiddenReference, response.answer[hidden])]),
            None => Values::new(),
        }
    }

    fn simulate(
        &self,
        design: &Design,
        trial: &Trial,
        listener: &mut SimulatedListener,
    ) -> Vec<f64> {
        let [low, high] = design.file.rating.scale;
        let same = reference_rating(design);
        let far_end = if high - same >= same - low { high } else { low };
        let reference = &design.conditions[trial.condition()];
        let rate = |interval: &Interval| {
            let condition = &design.conditions[interval.condition];
            let colouration = listener.colouration(condition, Some(reference));
            let share = 1.0 - (-colouration / SIMULATED_COLOURATION_DB).exp();
            (same + (far_end - same) * share).clamp(low, high)
        };
        trial.intervals[1..].iter().map(rate).collect()
    }

    fn evaluate(&self, study: &Study, results: &mut Results) {
        screen_listeners(study, results);

        let mut rows = Vec::new();
        let mut charts = Vec::new();
        for (group, records) in study.records_by(|record| record.step.task.name.clone()) {
            let all = records.iter().flat_map(|record| ratings(record));
            let mut estimates = Vec::new();
            for (index, ratings) in grouped(all, |rating| rating.condition) {
                let condition = &study.design.conditions[index];
                let estimate = mean_over_listeners(&ratings);
                estimates.push(estimate.in_category(role_name(condition.role)));
                let mut row = vec![
                    ("group", json!(group)),
                    ("number", json!(estimates.len())),
                    ("condition", json!(condition.label)),
                    ("ratings", json!(ratings.len())),
                    ("mean", number(estimate.mean, 2)),
                ];
                row.extend(bounds(estimate.interval, 2));
                rows.push(row);
            }
            charts.push(Estimates {
                title: group,
                unit: "Rating",
                estimates,
                guides: study.design.file.rating.scale.to_vec(),
            });
        }

        results.heading("Ratings");
        results.text("Low and high bound the 95 % interval: over the listeners' means, or over the repeats of a single listener. ratings.csv has every rating.");
        results.figure("ratings", FigureData::Estimates(charts));
        results.table("conditions", rows);
    }

    fn extra_sheet<'a>(&self, study: &'a Study) -> Option<Sheet<'a>> {
        let columns = [
            &["group", "attribute", "condition"][..],
            &CONDITION_COLUMNS,
            &["rating"],
        ]
        .concat();
        let rows = |record: &Record| {
            ratings(record)
                .map(|rating| rating_cells(study, &record.step.task, rating))
                .collect()
        };
        Some(Sheet::new(study, "ratings.csv", &columns, rows))
    }
}

/// The reference, and then all the sounds of a group that are rated.
fn conditions_of(design: &Design, group: &Group) -> Result<Vec<usize>> {
    let Some(reference) = group.reference else {
        return Err(group.error(design, "has no condition with role = \"reference\""));
    };
    let mut conditions = [&[reference], &group.tests[..], &group.anchors].concat();
    if design.file.rating.hidden_reference {
        conditions.push(reference);
    }
    if conditions.len() > 1 + LETTERS.len() {
        let why = format!("has more than {} sounds to rate at once", LETTERS.len());
        return Err(group.error(design, &why));
    }
    Ok(conditions)
}

/// The rating that the hidden reference should get.
fn reference_rating(design: &Design) -> f64 {
    let settings = &design.file.rating;
    settings.reference_rating.unwrap_or(settings.scale[0])
}

/// The ratings that were given in one trial.
fn ratings(record: &Record) -> impl Iterator<Item = Observation<'_>> {
    let rated = record.presented.iter().skip(1);
    rated
        .zip(&record.answer)
        .map(|(condition, rating)| Observation {
            condition: *condition,
            listener: &record.listener,
            value: *rating,
        })
}

/// Names the listeners who miss the hidden reference too often.
fn screen_listeners(study: &Study, results: &mut Results) {
    let [low, high] = study.design.file.rating.scale;
    let expected = reference_rating(&study.design);
    let is_miss = |rating: &&f64| (*rating - expected).abs() > MISS_SHARE_OF_SCALE * (high - low);
    for (listener, records) in study.records_by(|record| record.listener.clone()) {
        let hidden = records
            .iter()
            .filter_map(|record| record.values.get(&Variable::HiddenReference));
        let missed = hidden.filter(is_miss).count();
        let trials = records.len();
        if missed as f64 > MOST_MISSED_SHARE * trials as f64 {
            let message = format!(
                "listener {listener} missed the hidden reference in {missed} of {trials} trials, and is still counted"
            );
            results.finding(Code::ReferenceMissed, message);
        }
    }
}

fn role_name(role: Role) -> &'static str {
    match role {
        Role::Test => "test",
        Role::Reference => "reference",
        Role::Anchor => "anchor",
    }
}

fn rating_cells(study: &Study, task: &Task, rating: Observation) -> Cells {
    let condition = &study.design.conditions[rating.condition];
    let mut cells = vec![
        task.block.clone(),
        task.attribute.clone().unwrap_or_default(),
        condition.label.clone(),
    ];
    cells.extend(condition_cells(condition));
    cells.push(csv::number(rating.value));
    cells
}
