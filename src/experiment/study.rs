//! All sittings of an experiment, and the ways in which an evaluation groups their trials.

use std::collections::BTreeMap;

use super::design::Design;
use super::journal::{ListenerJournal, SimulationFlags};
use super::results::{CONFIDENCE, Estimate};
use super::trial::{Record, Variable};
use crate::rig::Route;
use crate::stats::{self, inference};

pub struct Study {
    pub design: Design,
    pub simulation: SimulationFlags,
    /// In the order in which the listeners came.
    pub journals: Vec<ListenerJournal>,
}

impl Study {
    /// The answered trials of all listeners, without the training.
    pub fn records(&self) -> impl Iterator<Item = &Record> {
        let all = self
            .journals
            .iter()
            .flat_map(|journal| journal.state.records());
        all.filter(|record| !record.step.is_training())
    }

    pub fn records_by<K: Ord>(&self, key: impl Fn(&Record) -> K) -> BTreeMap<K, Vec<&Record>> {
        grouped(self.records(), |record| key(record))
    }

    /// The label of the condition with this index.
    pub fn label(&self, condition: usize) -> &str {
        &self.design.conditions[condition].label
    }

    /// The category by which a figure colours the condition with this index.
    pub fn category(&self, condition: usize) -> String {
        let condition = &self.design.conditions[condition];
        if condition.route == Route::Speakers && condition.worn {
            return "speakers, worn".into();
        }
        condition.route.to_string()
    }
}

/// One value that a listener has given for a condition, such as an error or a threshold.
#[derive(Clone, Copy)]
pub struct Observation<'a> {
    pub condition: usize,
    pub listener: &'a str,
    pub value: f64,
}

/// Sorts items into groups by their key. Within a group they keep their order.
pub fn grouped<T, K: Ord>(
    items: impl IntoIterator<Item = T>,
    key: impl Fn(&T) -> K,
) -> BTreeMap<K, Vec<T>> {
    let mut groups: BTreeMap<K, Vec<T>> = BTreeMap::new();
    for item in items {
        groups.entry(key(&item)).or_default().push(item);
    }
    groups
}

/// The value of one variable in each of the trials.
pub fn column(records: &[&Record], variable: Variable) -> Vec<f64> {
    records
        .iter()
        .map(|record| record.value(variable))
        .collect()
}

/// The mean of the listeners' means, and its 95 % interval. With a single listener it is the mean of
/// that listener's values.
pub fn mean_over_listeners(observations: &[Observation]) -> Estimate {
    let listeners = grouped(observations, |observation| observation.listener);
    let values: Vec<f64> = if listeners.len() == 1 {
        observations
            .iter()
            .map(|observation| observation.value)
            .collect()
    } else {
        let mean =
            |all: &Vec<&Observation>| stats::mean(all.iter().map(|observation| observation.value));
        listeners.values().map(mean).collect()
    };
    Estimate::of(&values, CONFIDENCE)
}

/// How many of some trials were answered correctly.
#[derive(Clone, Copy)]
pub struct Score {
    pub correct: usize,
    pub trials: usize,
}

impl Score {
    pub fn of(records: &[&Record]) -> Self {
        let correct = records.iter().filter(|record| record.is(Variable::Correct));
        Self {
            correct: correct.count(),
            trials: records.len(),
        }
    }

    /// The share of correct answers, with its exact 95 % interval.
    pub fn share(self) -> Estimate {
        Estimate {
            mean: self.correct as f64 / self.trials as f64,
            interval: Some(inference::share_interval(self.correct, self.trials)),
        }
    }

    /// The probability of this score or a better one, if each answer is right with the probability `chance`.
    pub fn probability_by_guessing(self, chance: f64) -> f64 {
        inference::binomial_p(self.correct, self.trials, chance)
    }
}
