//! What the two blind tests share: can the listener tell the headphones from the loudspeakers?

use std::collections::BTreeMap;

use serde_json::json;

use crate::error::Result;
use crate::experiment::design::{Condition, Design};
use crate::experiment::results::{Estimates, Results, TableRow, bounds, number};
use crate::experiment::study::{Score, Study};
use crate::experiment::trial::{Record, Task, Variable};
use crate::rig::Route;
use crate::stats::inference;

/// The share of guessing listeners who are wrongly found to tell the routes apart.
const SIGNIFICANCE_LEVEL: f64 = 0.05;

/// Turns z(hits) − z(false alarms) into the d′ of a procedure.
type Sensitivity = fn(f64) -> f64;

/// A task for each headphone condition. Its conditions are the twin on the loudspeakers, and then
/// the headphone condition.
pub fn route_pairs(design: &Design) -> Result<Vec<Task>> {
    let mut tasks = Vec::new();
    for (index, condition) in design.conditions.iter().enumerate() {
        let twin = twin_on_other_route(design, condition)?;
        if condition.route == Route::Headphones {
            tasks.push(Task {
                block: condition.position.to_string(),
                name: condition.label.trim_end_matches(", headphones").to_owned(),
                conditions: vec![twin, index],
                attribute: None,
            });
        }
    }
    Ok(tasks)
}

/// A twin from the same row is preferred.
fn twin_on_other_route(design: &Design, condition: &Condition) -> Result<usize> {
    let all = design.conditions.iter().enumerate();
    let twins =
        all.filter(|(_, other)| other.route != condition.route && other.is_twin_of(condition));
    if let Some((index, _)) = twins.min_by_key(|(_, twin)| twin.row != condition.row) {
        return Ok(index);
    }
    let message = format!(
        "`{}` has no twin on the {}",
        condition.label,
        condition.route.other()
    );
    let advice = "leave `route` out, and name `speakers` that both the rig and the dataset have";
    Err(design
        .error_at(condition.row, "route", message)
        .help(advice))
}

pub fn evaluate(study: &Study, results: &mut Results, sensitivity: Sensitivity) {
    results.heading("Loudspeaker or headphones?");
    results.text(
        "p is the exact probability of so many right answers or more by guessing. Low and high bound the exact 95 % interval of the share. \
         A p above 0.05 does not show that the routes sound the same: the high bound says how large a share the trials leave possible. \
         The interval holds for these listeners, and not for listeners in general. Each row is a test of its own, so guessing alone passes in up to one row of twenty.",
    );
    let all: Vec<&Record> = study.records().collect();
    results.table("overall", vec![summary(&all, sensitivity)]);

    let listeners = study.records_by(|record| record.listener.clone());
    break_down(results, "by_listener", "listener", &listeners, sensitivity);
    let conditions = study.records_by(|record| record.step.task.name.clone());
    break_down(results, "conditions", "condition", &conditions, sensitivity);
}

/// Adds a figure and a table of this `name`, with one row for each group. `key` says what the groups are.
fn break_down(
    results: &mut Results,
    name: &'static str,
    key: &'static str,
    groups: &BTreeMap<String, Vec<&Record>>,
    sensitivity: Sensitivity,
) {
    let mut shares = Vec::new();
    let mut rows = Vec::new();
    for (group, records) in groups {
        shares.push(Score::of(records).share().uncategorised());
        let mut row = vec![("number", json!(rows.len() + 1)), (key, json!(group))];
        row.extend(summary(records, sensitivity));
        rows.push(row);
    }

    results.heading(&format!("By {key}"));
    let chart = Estimates {
        title: format!("Right answers by {key}"),
        unit: "Share",
        estimates: shares,
        guides: vec![0.0, 0.5, 1.0],
    };
    results.estimates(name, chart);
    results.table(name, rows);
}

fn summary(records: &[&Record], sensitivity: Sensitivity) -> TableRow {
    let score = Score::of(records);
    let share = score.share();
    let p = score.probability_by_guessing(0.5);
    let p_in_four_digits = format!("{p:.3e}").parse::<f64>().ok();
    let hits = first_option_rate(records, 1.0);
    let false_alarms = first_option_rate(records, 2.0);
    let d_prime = sensitivity(inference::d_prime(hits, false_alarms));

    let mut row = vec![
        ("trials", json!(score.trials)),
        ("correct", json!(score.correct)),
        ("share", number(share.mean, 3)),
    ];
    row.extend(bounds(share.interval, 3));
    row.extend([
        ("p", json!(p_in_four_digits)),
        ("d_prime", number(d_prime, 3)),
        ("told_apart", json!(p <= SIGNIFICANCE_LEVEL)),
    ]);
    row
}

/// Among the trials whose right option is `expected`: how often the first option was chosen, and how
/// many such trials there are.
fn first_option_rate(records: &[&Record], expected: f64) -> [usize; 2] {
    let trials = records
        .iter()
        .filter(|record| record.value(Variable::Expected) == expected);
    let chosen = trials.clone().filter(|record| record.answer[0] == 1.0);
    [chosen.count(), trials.count()]
}
