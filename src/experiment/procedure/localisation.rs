//! What the two localisation procedures report.

use serde_json::json;

use super::equivalence::{self, Quantity};
use crate::experiment::results::{
    Answers, CONFIDENCE, Estimate, Estimates, FigureData, Results, TableRow, bounds, number,
    over_listeners,
};
use crate::experiment::study::{Observation, Study, column, grouped};
use crate::experiment::trial::{Record, Variable};
use crate::geometry::circular;
use crate::stats;

/// The equivalence bound of Satongar (2016).
const EQUIVALENT_DEGREES: f64 = 7.0;

/// `definition` tells the reader how the procedure defines an error.
pub fn evaluate(study: &Study, results: &mut Results, definition: &str) {
    results.heading("Localisation");
    results.text(definition);
    results.text(
        "Means and spreads are circular. Low and high bound the 95 % interval of the signed error over the trials, which holds only for these listeners. \
         The interval over the listeners' means holds for listeners in general, and the figure shows it if there are several. \
         The own spread is that about each listener's mean for a condition.",
    );
    by_block(study, results);
    by_condition(study, results);

    let errors: Vec<Observation> = study
        .records()
        .map(|record| Observation {
            condition: record.condition(),
            listener: &record.listener,
            value: record.value(Variable::Error),
        })
        .collect();
    equivalence::evaluate(study, results, &errors, Quantity::Angle, EQUIVALENT_DEGREES);
}

fn by_block(study: &Study, results: &mut Results) {
    let mut rows = Vec::new();
    let mut charts = Vec::new();
    for (block, records) in study.records_by(|record| record.step.task.block.clone()) {
        let mut row = vec![("block", json!(block))];
        row.extend(summary(&records));
        rows.push(row);
        let point = |record: &&Record| {
            (
                record.value(Variable::Target),
                record.value(Variable::Heard),
            )
        };
        charts.push(Answers {
            block,
            points: records.iter().map(point).collect(),
        });
    }
    results.table("blocks", rows);
    results.figure("answers", FigureData::Answers(charts));
}

fn by_condition(study: &Study, results: &mut Results) {
    let mut rows = Vec::new();
    let mut errors = Vec::new();
    for (condition, records) in study.records_by(Record::condition) {
        let of_listeners = listeners_error(&records);
        let drawn = match of_listeners.interval {
            Some(_) => of_listeners,
            None => signed_error(&records),
        };
        errors.push(drawn.in_category(study.category(condition)));
        let mean = |variable| circular::mean(&column(&records, variable));
        let mut row = vec![
            ("number", json!(rows.len() + 1)),
            ("condition", json!(study.label(condition))),
            ("target", number(mean(Variable::Target), 1)),
            ("heard", number(mean(Variable::Heard), 1)),
        ];
        row.extend(summary(&records));
        rows.push(row);
    }
    results.heading("Conditions");
    let chart = Estimates {
        title: "Signed error".into(),
        unit: "Degrees",
        estimates: errors,
        guides: vec![0.0],
    };
    results.estimates("errors", chart);
    results.table("conditions", rows);
}

fn summary(records: &[&Record]) -> TableRow {
    let errors = column(records, Variable::Error);
    let signed = signed_error(records);
    let unsigned = stats::mean(errors.iter().map(|error| error.abs()));
    let seconds = stats::mean(records.iter().map(|record| record.seconds));

    let mut row = vec![
        ("trials", json!(records.len())),
        ("signed_error", number(signed.mean, 2)),
    ];
    row.extend(bounds(signed.interval, 2));
    row.extend(over_listeners(listeners_error(records), 2));
    row.extend([
        ("unsigned_error", number(unsigned, 2)),
        ("spread", number(circular::spread(&errors), 2)),
        ("own_spread", number(spread_within_listeners(records), 2)),
        ("seconds", number(seconds, 2)),
    ]);

    let is_stored = |variable| records[0].values.contains_key(&variable);
    for (name, variable) in [
        ("turns", Variable::Turns),
        ("confidence", Variable::Confidence),
    ] {
        if is_stored(variable) {
            row.push((name, number(stats::mean(column(records, variable)), 2)));
        }
    }
    if is_stored(Variable::Confused) {
        let confused = records
            .iter()
            .filter(|record| record.is(Variable::Confused));
        row.push(("confusions", json!(confused.count())));
    }
    row
}

/// The circular mean of the errors, and its 95 % interval over the trials.
fn signed_error(records: &[&Record]) -> Estimate {
    Estimate::of_angles(&column(records, Variable::Error), CONFIDENCE)
}

/// The circular mean of the listeners' mean errors, and its 95 % interval over the listeners.
fn listeners_error(records: &[&Record]) -> Estimate {
    let listeners = grouped(records.iter().copied(), |record| record.listener.clone());
    let mean_error = |records: &Vec<&Record>| circular::mean(&column(records, Variable::Error));
    let means: Vec<f64> = listeners.values().map(mean_error).collect();
    Estimate::of_angles(&means, CONFIDENCE)
}

/// The spread about each listener's mean for each condition (Bekkos 2012).
fn spread_within_listeners(records: &[&Record]) -> Option<f64> {
    let cells = grouped(records.iter().copied(), |record| {
        (record.listener.clone(), record.condition())
    });
    let sum_of_squares = |cell: &Vec<&Record>| -> f64 {
        let errors = column(cell, Variable::Error);
        let mean = circular::mean(&errors);
        errors
            .iter()
            .map(|error| (circular::near(*error, mean) - mean).powi(2))
            .sum()
    };
    let squares: f64 = cells.values().map(sum_of_squares).sum();
    let degrees_of_freedom = records.len() - cells.len();
    (degrees_of_freedom > 0).then(|| (squares / degrees_of_freedom as f64).sqrt())
}
