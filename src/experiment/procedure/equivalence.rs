//! Whether a simulation gives what the real loudspeakers give, by two one-sided tests (Satongar 2016).
//!
//! Each listener's values for the two conditions are subtracted in all pairings. The paper pools
//! those differences, although they share their trials. So the test is also done with Student's t
//! on one mean difference for each listener, which keeps its level however few the listeners are.

#[cfg(test)]
mod tests;

use serde_json::json;

use crate::dsp::seeded;
use crate::experiment::design::Condition;
use crate::experiment::results::{
    Estimate, Estimates, Results, TableRow, bounds, number, over_listeners,
};
use crate::experiment::study::{Observation, Study, grouped};
use crate::finding::Code;
use crate::geometry::{circular, wrap};
use crate::rig::Route;
use crate::stats;
use crate::stats::inference::{Interval, bootstrap};

/// Each value of the real condition is paired with at most this many values of the other.
const MOST_PAIRINGS: usize = 10;

/// Two one-sided tests at 5 % both pass if the interval of this confidence lies within the bounds.
const TOST_CONFIDENCE: f64 = 0.9;

/// Listeners' differences that spread by less than this are equal but for rounding.
const NO_SPREAD: f64 = 1e-9;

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

impl ListenerValues {
    fn has_both(&self) -> bool {
        !self.real.is_empty() && !self.other.is_empty()
    }

    fn mean_difference(&self, quantity: Quantity) -> f64 {
        let mean = |values: &[f64]| stats::mean(values.iter().copied());
        match quantity {
            Quantity::Angle => wrap(circular::mean(&self.real) - circular::mean(&self.other)),
            Quantity::Level => mean(&self.real) - mean(&self.other),
        }
    }
}

/// The real condition minus the other, with 90 % intervals.
pub struct Difference {
    /// The mean of all differences.
    pub mean: f64,
    /// From resampling all differences, as in the paper.
    pub pooled: Option<Interval>,
    pub by_listeners: Estimate,
    /// The number of listeners who have values for both conditions.
    pub listeners: usize,
}

impl Difference {
    /// Whether the conditions are equivalent: by the pooled trials, and by the listeners.
    pub fn verdicts(&self, bound: f64) -> (Option<bool>, Option<bool>) {
        let verdict = |interval: Option<Interval>| Some(interval?.is_within(bound));
        (verdict(self.pooled), verdict(self.by_listeners.interval))
    }
}

/// `None` if no listener has values for both conditions.
pub fn difference(listeners: &[ListenerValues], quantity: Quantity) -> Option<Difference> {
    let all: Vec<f64> = listeners
        .iter()
        .flat_map(|values| pairwise_differences(values, quantity))
        .collect();
    if all.is_empty() {
        return None;
    }

    // The resampled means of angles must not jump by 360° between resamples.
    let centre = circular::mean(&all);
    let mean = |values: &[f64]| match quantity {
        Quantity::Angle => circular::near(circular::mean(values), centre),
        Quantity::Level => stats::mean(values.iter().copied()),
    };
    Some(Difference {
        mean: mean(&all),
        pooled: bootstrap(&all, mean, &mut seeded(0)),
        by_listeners: by_listeners(listeners, quantity),
        listeners: listeners.iter().filter(|values| values.has_both()).count(),
    })
}

/// The mean of the listeners' mean differences, with its 90 % interval from Student's t. Each
/// listener counts once, whatever their number of trials.
///
/// There is no interval for one listener. Nor is there one if all have the same difference, as
/// happens by chance with answers in coarse steps: an interval of no width would pass any bound.
fn by_listeners(listeners: &[ListenerValues], quantity: Quantity) -> Estimate {
    let differences: Vec<f64> = listeners
        .iter()
        .filter(|values| values.has_both())
        .map(|values| values.mean_difference(quantity))
        .collect();
    let mut estimate = match quantity {
        Quantity::Angle => Estimate::of_angles(&differences, TOST_CONFIDENCE),
        Quantity::Level => Estimate::of(&differences, TOST_CONFIDENCE),
    };
    estimate.interval = estimate
        .interval
        .filter(|interval| interval.high - interval.low > NO_SPREAD);
    estimate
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
        let estimate = match difference.by_listeners.interval {
            Some(_) => difference.by_listeners,
            None => Estimate {
                mean: difference.mean,
                interval: difference.pooled,
            },
        };
        estimates.push(estimate.in_category(study.category(*other)));
        let mut row = vec![
            ("number", json!(rows.len() + 1)),
            ("real", json!(study.label(*real))),
            ("other", json!(study.label(*other))),
        ];
        row.extend(cells(difference, bound));
        rows.push(row);
    }

    results.heading("Equivalence");
    results.text(&format!(
        "The real loudspeakers less the other condition, with 90 % intervals. The two are equivalent if the interval lies within ±{bound} {unit}. \
         Low and high come from resampling all pairings of trials, as Satongar (2016) does, which makes the interval too narrow. \
         Rely on the verdict by listeners: it is from Student's t on each listener's mean difference, and errs in at most 5 % of studies. \
         It needs at least two listeners whose differences are not all equal. The figure shows its interval where there is one."
    ));
    doubt_pooled_verdicts(&comparisons, bound, results);
    let chart = Estimates {
        title: "Difference".into(),
        unit: axis_label,
        estimates,
        guides: vec![-bound, bound],
    };
    results.estimates("equivalence", chart);
    results.table("equivalence", rows);
}

/// Names the rows whose pooled verdict has no verdict by listeners beside it, or claims more than that.
fn doubt_pooled_verdicts(comparisons: &[Comparison], bound: f64, results: &mut Results) {
    let mut without_verdict = Vec::new();
    let mut only_pooled = Vec::new();
    for (number, Comparison { difference, .. }) in (1..).zip(comparisons) {
        match difference.verdicts(bound) {
            (Some(_), None) => without_verdict.push(format!("{number}")),
            (Some(true), Some(false)) => only_pooled.push(format!("{number}")),
            _ => {}
        }
    }

    for (rows, why) in [
        (
            without_verdict,
            "there is no verdict by listeners: that needs at least two listeners whose differences are not all equal",
        ),
        (
            only_pooled,
            "only the pooled trials pass: the listeners are too few, or differ too much, to show equivalence",
        ),
    ] {
        if !rows.is_empty() {
            let plural = if rows.len() == 1 { "" } else { "s" };
            let message = format!("in the equivalence test{plural} {}, {why}", rows.join(", "));
            results.finding(Code::TooFewListeners, message);
        }
    }
}

fn cells(difference: &Difference, bound: f64) -> TableRow {
    let (pooled, by_listeners) = difference.verdicts(bound);
    let mut row = vec![("difference", number(difference.mean, 2))];
    row.extend(bounds(difference.pooled, 2));
    row.push(("equivalent", json!(pooled)));
    row.push(("listeners", json!(difference.listeners)));
    row.extend(over_listeners(difference.by_listeners, 2));
    row.push(("equivalent_by_listeners", json!(by_listeners)));
    row
}
