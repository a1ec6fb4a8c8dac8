//! Whether a simulation gives what the real loudspeakers give, by two one-sided tests (Satongar 2016).
//!
//! Each listener's values for the two conditions are subtracted in all pairings. The paper pools
//! those differences, though they share their trials. So listeners are resampled as wholes too.

use serde_json::json;

use crate::dsp::seeded;
use crate::error::Result;
use crate::experiment::design::Condition;
use crate::experiment::figures;
use crate::experiment::study::{Results, Study, grouped, number};
use crate::geometry::{circular, wrap};
use crate::rig::Route;
use crate::stats;
use crate::stats::inference::{Interval, bootstrap};

/// Beyond so many repeats, a value is paired with only so many others.
const MOST_PAIRINGS: usize = 10;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Measure {
    Degrees,
    Decibels,
}

pub struct Comparison {
    pub mean: f64,
    pub pooled: Option<Interval>,
    pub by_listeners: Option<Interval>,
}

/// `listeners` has each one's values for the real condition and for the other.
pub fn compare(listeners: &[[Vec<f64>; 2]], measure: Measure) -> Option<Comparison> {
    let differences = |[real, other]: &[Vec<f64>; 2]| -> Vec<f64> {
        let pairs = real.iter().enumerate().flat_map(|(n, a)| {
            other
                .iter()
                .cycle()
                .skip(n)
                .take(other.len().min(MOST_PAIRINGS))
                .map(move |b| a - b)
        });
        pairs
            .map(|own| {
                if measure == Measure::Degrees {
                    wrap(own)
                } else {
                    own
                }
            })
            .collect()
    };
    let each: Vec<Vec<f64>> = listeners
        .iter()
        .map(differences)
        .filter(|own| !own.is_empty())
        .collect();
    let all = Some(each.concat()).filter(|own| !own.is_empty())?;
    let centre = circular::mean(&all);
    let mean = |values: &[f64]| match measure {
        Measure::Degrees => circular::near(circular::mean(values), centre),
        Measure::Decibels => stats::mean(values.iter().copied()),
    };
    let mut random = seeded(0);
    Some(Comparison {
        mean: mean(&all),
        pooled: bootstrap(&all.chunks(1).collect::<Vec<_>>(), mean, &mut random),
        by_listeners: bootstrap(
            &each.iter().map(Vec::as_slice).collect::<Vec<_>>(),
            mean,
            &mut random,
        ),
    })
}

/// Each condition that has a twin on the loudspeakers, after that twin. Bare ears are preferred.
fn pairs(conditions: &[Condition]) -> Vec<[usize; 2]> {
    let pair = |(n, own): (usize, &Condition)| {
        let real = (0..conditions.len()).filter(|other| {
            let other = &conditions[*other];
            other.route == Route::Speakers
                && other.is_twin_of(own)
                && (own.route == Route::Headphones || own.worn && !other.worn)
        });
        Some([
            real.min_by_key(|other| (conditions[*other].worn, conditions[*other].row != own.row))?,
            n,
        ])
    };
    conditions.iter().enumerate().filter_map(pair).collect()
}

/// `values` are each of a condition and a listener.
pub fn evaluate(
    study: &Study,
    results: &mut Results,
    values: Vec<(usize, &str, f64)>,
    measure: Measure,
    usual_bound: f64,
) -> Result<()> {
    let (conditions, bound) = (
        &study.design.conditions,
        study.design.file.equivalence.unwrap_or(usual_bound),
    );
    let listeners = grouped(&values, |own| own.1);
    let compared = |pair: [usize; 2]| {
        let of = |all: &[&(usize, &str, f64)], index| {
            all.iter()
                .filter(|own| own.0 == index)
                .map(|own| own.2)
                .collect()
        };
        let each: Vec<[Vec<f64>; 2]> = listeners
            .iter()
            .map(|(_, all)| pair.map(|index| of(all, index)))
            .collect();
        Some((pair, compare(&each, measure)?))
    };
    let all: Vec<([usize; 2], Comparison)> =
        pairs(conditions).into_iter().filter_map(compared).collect();
    if all.is_empty() {
        return Ok(());
    }

    let unit = if measure == Measure::Degrees {
        "Degrees"
    } else {
        "dB"
    };
    results.page.heading("Equivalence").text(&format!(
        "The real loudspeakers less the other condition, with the 90 % bootstrap interval. The two are equivalent if that lies within ±{bound} {}. \
         Pooling all pairings of trials, as Satongar (2016) does, makes it too narrow; the verdict by listeners is the safer one.",
        unit.replace('D', "d")
    ));
    let estimates = all
        .iter()
        .map(|(pair, own)| (study.kind_of(pair[1]), (own.mean, own.pooled)));
    results.figure(
        "equivalence",
        figures::estimates("Difference", unit, estimates.collect(), &[-bound, bound]),
    )?;
    let row = |(n, ([real, other], own)): (usize, &([usize; 2], Comparison))| {
        vec![
            ("number", json!(n + 1)),
            ("real", json!(conditions[*real].label)),
            ("other", json!(conditions[*other].label)),
            ("difference", number(own.mean, 2)),
            ("low", number(own.pooled.map(|own| own.low), 2)),
            ("high", number(own.pooled.map(|own| own.high), 2)),
            (
                "equivalent",
                json!(own.pooled.map(|own| own.is_within(bound))),
            ),
            (
                "listeners_low",
                number(own.by_listeners.map(|own| own.low), 2),
            ),
            (
                "listeners_high",
                number(own.by_listeners.map(|own| own.high), 2),
            ),
            (
                "equivalent_by_listeners",
                json!(own.by_listeners.map(|own| own.is_within(bound))),
            ),
        ]
    };
    results.table("equivalence", all.iter().enumerate().map(row));
    Ok(())
}
