//! Whether a simulation gives what the real loudspeakers give, by two one-sided tests (Satongar 2016).
//!
//! Each listener's values for the two conditions are subtracted in all pairings. The paper pools
//! those differences, although they share their trials. So the test is also done by resampling whole
//! listeners.

use serde_json::json;

use crate::dsp::seeded;
use crate::experiment::design::Condition;
use crate::experiment::results::{Estimate, Estimates, Results, TableRow, bounds, number};
use crate::experiment::study::{Observation, Study, grouped};
use crate::geometry::{circular, wrap};
use crate::rig::Route;
use crate::stats;
use crate::stats::inference::{Interval, bootstrap};

/// Each value of the real condition is paired with at most this many values of the other.
const MOST_PAIRINGS: usize = 10;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Quantity {
    /// In degrees, on a circle.
    Angle,
    /// In dB.
    Level,
}

/// One listener's values for the two conditions that are compared.
pub struct ListenerValues {
    pub real: Vec<f64>,
    pub other: Vec<f64>,
}

/// The real condition minus the other, with 90 % bootstrap intervals.
pub struct Difference {
    pub mean: f64,
    /// From resampling all differences, as in the paper.
    pub pooled: Option<Interval>,
    /// From resampling the listeners.
    pub by_listeners: Option<Interval>,
}

/// `None` if no listener has values for both conditions.
pub fn difference(listeners: &[ListenerValues], quantity: Quantity) -> Option<Difference> {
    let mut per_listener: Vec<Vec<f64>> = listeners
        .iter()
        .map(|values| pairwise_differences(values, quantity))
        .collect();
    per_listener.retain(|differences| !differences.is_empty());
    let all = per_listener.concat();
    if all.is_empty() {
        return None;
    }

    // The resampled means of angles must not jump by 360° between resamples.
    let centre = circular::mean(&all);
    let mean = |values: &[f64]| match quantity {
        Quantity::Angle => circular::near(circular::mean(values), centre),
        Quantity::Level => stats::mean(values.iter().copied()),
    };
    let singles: Vec<&[f64]> = all.chunks(1).collect();
    let clusters: Vec<&[f64]> = per_listener.iter().map(Vec::as_slice).collect();
    let mut random = seeded(0);
    Some(Difference {
        mean: mean(&all),
        pooled: bootstrap(&singles, mean, &mut random),
        by_listeners: bootstrap(&clusters, mean, &mut random),
    })
}

fn pairwise_differences(values: &ListenerValues, quantity: Quantity) -> Vec<f64> {
    let pairings = values.other.len().min(MOST_PAIRINGS);
    let mut differences = Vec::new();
    for (index, real) in values.real.iter().enumerate() {
        for other in values.other.iter().cycle().skip(index).take(pairings) {
            differences.push(match quantity {
                Quantity::Angle => wrap(real - other),
                Quantity::Level => real - other,
            });
        }
    }
    differences
}

/// The loudspeaker condition that `condition` is compared with, if there is one.
///
/// A headphone condition is compared with its twin on the loudspeakers, if possible heard with bare
/// ears. Loudspeakers that are heard through worn headphones are compared with those heard bare.
fn real_twin(conditions: &[Condition], condition: &Condition) -> Option<usize> {
    let suits = |real: &Condition| {
        let differs = condition.route == Route::Headphones || (condition.worn && !real.worn);
        real.route == Route::Speakers && real.is_twin_of(condition) && differs
    };
    let twins = conditions
        .iter()
        .enumerate()
        .filter(|(_, real)| suits(real));
    let (index, _) = twins.min_by_key(|(_, real)| (real.worn, real.row != condition.row))?;
    Some(index)
}

/// Two conditions by their indices, and their difference.
struct Comparison {
    real: usize,
    other: usize,
    difference: Difference,
}

fn comparisons(
    conditions: &[Condition],
    observations: &[Observation],
    quantity: Quantity,
) -> Vec<Comparison> {
    let listeners = grouped(observations, |observation| observation.listener);
    let values_for = |observations: &[&Observation], condition: usize| {
        let matching = observations
            .iter()
            .filter(|observation| observation.condition == condition);
        matching.map(|observation| observation.value).collect()
    };

    let mut comparisons = Vec::new();
    for (other, condition) in conditions.iter().enumerate() {
        let Some(real) = real_twin(conditions, condition) else {
            continue;
        };
        let values: Vec<ListenerValues> = listeners
            .values()
            .map(|observations| ListenerValues {
                real: values_for(observations, real),
                other: values_for(observations, other),
            })
            .collect();
        if let Some(difference) = difference(&values, quantity) {
            comparisons.push(Comparison {
                real,
                other,
                difference,
            });
        }
    }
    comparisons
}

/// Adds a section with the test, if any condition has a twin on the loudspeakers.
pub fn evaluate(
    study: &Study,
    results: &mut Results,
    observations: &[Observation],
    quantity: Quantity,
    default_bound: f64,
) {
    let comparisons = comparisons(&study.design.conditions, observations, quantity);
    if comparisons.is_empty() {
        return;
    }
    let bound = study.design.file.equivalence.unwrap_or(default_bound);
    let (axis_label, unit) = match quantity {
        Quantity::Angle => ("Degrees", "degrees"),
        Quantity::Level => ("dB", "dB"),
    };

    let mut estimates = Vec::new();
    let mut rows = Vec::new();
    for Comparison {
        real,
        other,
        difference,
    } in &comparisons
    {
        let estimate = Estimate {
            mean: difference.mean,
            interval: difference.pooled,
        };
        estimates.push(estimate.in_category(study.category(*other)));
        let mut row = vec![
            ("number", json!(rows.len() + 1)),
            ("real", json!(study.label(*real))),
            ("other", json!(study.label(*other))),
        ];
        row.extend(verdicts(difference, bound));
        rows.push(row);
    }

    results.heading("Equivalence");
    results.text(&format!(
        "The real loudspeakers less the other condition, with the 90 % bootstrap interval. The two are equivalent if that lies within ±{bound} {unit}. \
         Pooling all pairings of trials, as Satongar (2016) does, makes it too narrow; the verdict by listeners is the safer one."
    ));
    let chart = Estimates {
        title: "Difference".into(),
        unit: axis_label,
        estimates,
        guides: vec![-bound, bound],
    };
    results.estimates("equivalence", chart);
    results.table("equivalence", rows);
}

fn verdicts(difference: &Difference, bound: f64) -> TableRow {
    let verdict =
        |interval: Option<Interval>| json!(interval.map(|interval| interval.is_within(bound)));
    let by_listeners = difference.by_listeners;
    let mut row = vec![("difference", number(difference.mean, 2))];
    row.extend(bounds(difference.pooled, 2));
    row.extend([
        ("equivalent", verdict(difference.pooled)),
        (
            "listeners_low",
            number(by_listeners.map(|interval| interval.low), 2),
        ),
        (
            "listeners_high",
            number(by_listeners.map(|interval| interval.high), 2),
        ),
        ("equivalent_by_listeners", verdict(by_listeners)),
    ]);
    row
}
