//! What the two blind tests share: can the listener tell the headphones from the loudspeakers?

use serde_json::json;

use crate::error::Result;
use crate::experiment::design::Design;
use crate::experiment::figures;
use crate::experiment::study::{Results, Row, Study, number};
use crate::experiment::trial::{Record, Task};
use crate::rig::Route;
use crate::stats::inference;

/// The share of guessing listeners who are wrongly found to tell the routes apart.
const SIGNIFICANT: f64 = 0.05;

/// A task for each headphone condition, with its twin on the loudspeakers before it.
pub fn pairs(design: &Design) -> Result<Vec<Task>> {
    let (conditions, mut tasks) = (&design.conditions, Vec::new());
    for (n, own) in conditions.iter().enumerate() {
        let twins = (0..conditions.len()).filter(|other| {
            conditions[*other].route != own.route && conditions[*other].is_twin_of(own)
        });
        let Some(twin) = twins.min_by_key(|other| conditions[*other].row != own.row) else {
            let error = design.blame(
                own.row,
                "route",
                format!("`{}` has no twin on the {}", own.label, own.route.other()),
            );
            return Err(error.help(
                "leave `route` out, and name `speakers` that both the rig and the dataset have",
            ));
        };
        if own.route == Route::Headphones {
            tasks.push(Task {
                block: own.position.to_string(),
                name: own.label.trim_end_matches(", headphones").to_owned(),
                conditions: vec![twin, n],
                attribute: None,
            });
        }
    }
    Ok(tasks)
}

/// `sensitivity` turns z(H) − z(F) into the procedure's d′. A hit is the first answer, rightly given.
pub fn evaluate(study: &Study, results: &mut Results, sensitivity: fn(f64) -> f64) -> Result<()> {
    let correct = |records: &[&Record]| records.iter().filter(|own| own.is("correct")).count();
    let summary = |records: &[&Record]| -> Row {
        let rate = |expected: f64| {
            let all = records
                .iter()
                .filter(|own| own.value("expected") == expected);
            [
                all.clone().filter(|own| own.answer[0] == 1.0).count(),
                all.count(),
            ]
        };
        let (correct, trials) = (correct(records), records.len());
        let (p, interval) = (
            inference::binomial_p(correct, trials, 0.5),
            inference::of_share(correct, trials),
        );
        vec![
            ("trials", json!(trials)),
            ("correct", json!(correct)),
            ("share", number(correct as f64 / trials as f64, 3)),
            ("low", number(interval.low, 3)),
            ("high", number(interval.high, 3)),
            ("p", json!(format!("{p:.3e}").parse::<f64>().ok())),
            (
                "d_prime",
                number(sensitivity(inference::d_prime(rate(1.0), rate(2.0))), 3),
            ),
            ("told_apart", json!(p <= SIGNIFICANT)),
        ]
    };

    results.page.heading("Loudspeaker or headphones?").text(
        "p is the exact probability of so many right answers or more by guessing. Low and high bound the exact 95 % interval of the share. \
         A p above 0.05 does not show that the routes sound the same: the high bound says how large a share the trials leave possible.",
    );
    results.table("overall", [summary(&study.records().collect::<Vec<_>>())]);
    for (table, key, all) in [
        (
            "by_listener",
            "listener",
            study.by(|own| own.listener.clone()),
        ),
        (
            "conditions",
            "condition",
            study.by(|own| own.step.task.name.clone()),
        ),
    ] {
        let share = |(_, own): &(String, Vec<&Record>)| {
            (
                String::new(),
                (
                    correct(own) as f64 / own.len() as f64,
                    Some(inference::of_share(correct(own), own.len())),
                ),
            )
        };
        results.page.heading(&format!("By {key}"));
        let title = format!("Right answers by {key}");
        results.figure(
            table,
            figures::estimates(
                &title,
                "Share",
                all.iter().map(share).collect(),
                &[0.0, 0.5, 1.0],
            ),
        )?;
        let row = |(n, (name, own)): (usize, &(String, Vec<&Record>))| {
            [
                vec![("number", json!(n + 1)), (key, json!(name))],
                summary(own),
            ]
            .concat()
        };
        results.table(table, all.iter().enumerate().map(row));
    }
    Ok(())
}
