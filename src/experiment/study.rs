//! All sittings of an experiment, and what a procedure makes of them.

use std::collections::BTreeMap;

use serde::{Serialize, Serializer};
use serde_json::Value;

use super::design::Design;
use super::figures::Estimate;
use super::folder::{Journal, SimulationFlags};
use super::trial::Record;
use crate::error::Result;
use crate::finding::Code;
use crate::finding::Finding;
use crate::present::html::Page;
use crate::present::plot::{Cell, Figure};
use crate::rig::Route;
use crate::stats::{self, inference};

pub struct Study {
    pub design: Design,
    pub realness: SimulationFlags,
    pub journals: Vec<Journal>,
}

impl Study {
    /// Without the training.
    pub fn records(&self) -> impl Iterator<Item = &Record> {
        self.journals
            .iter()
            .flat_map(Journal::records)
            .filter(|own| !own.step.is_training())
    }

    pub fn by<K: Ord>(&self, key: impl Fn(&Record) -> K) -> Vec<(K, Vec<&Record>)> {
        grouped(self.records(), |own| key(own))
    }

    /// What a figure colours a condition by.
    pub fn kind_of(&self, condition: usize) -> String {
        match &self.design.conditions[condition] {
            own if own.route == Route::Speakers && own.worn => "speakers, worn".into(),
            own => own.route.to_string(),
        }
    }
}

/// In the order of their keys.
pub fn grouped<T, K: Ord>(
    items: impl IntoIterator<Item = T>,
    key: impl Fn(&T) -> K,
) -> Vec<(K, Vec<T>)> {
    let mut groups: BTreeMap<K, Vec<T>> = BTreeMap::new();
    for item in items {
        groups.entry(key(&item)).or_default().push(item);
    }
    groups.into_iter().collect()
}

pub fn column(records: &[&Record], name: &str) -> Vec<f64> {
    records.iter().map(|own| own.value(name)).collect()
}

/// The mean of the listeners' means and its interval; of a single listener, that of the values.
pub fn over_listeners<'a>(values: impl IntoIterator<Item = (&'a str, f64)>) -> Estimate {
    let values: Vec<f64> = match &grouped(values, |own| own.0)[..] {
        [(_, single)] => single.iter().map(|own| own.1).collect(),
        several => several
            .iter()
            .map(|(_, all)| stats::mean(all.iter().map(|own| own.1)))
            .collect(),
    };
    (
        stats::mean(values.iter().copied()),
        inference::of_mean(&values),
    )
}

pub fn number(value: impl Into<Option<f64>>, decimals: i32) -> Value {
    value.into().map(|own| stats::rounded(own, decimals)).into()
}

/// Each cell with its column's name, which is also its key in JSON.
pub type Row = Vec<(&'static str, Value)>;

#[derive(Debug)]
pub struct Table(Vec<Row>);

impl Serialize for Table {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        serializer.collect_seq(
            self.0
                .iter()
                .map(|row| row.iter().cloned().collect::<BTreeMap<_, _>>()),
        )
    }
}

impl Table {
    /// With the columns' names first.
    pub fn cells(&self) -> Vec<Vec<String>> {
        let text = |(_, value): &(&str, Value)| match value {
            Value::Null => "-".into(),
            Value::Bool(own) => if *own { "yes" } else { "no" }.into(),
            Value::String(own) => own.clone(),
            other => other.to_string(),
        };
        let name = |(key, _): &(&str, Value)| {
            key.replace("_dba", " (dB(A))")
                .replace("_db", " (dB)")
                .replace("_prime", "′")
                .replace('_', " ")
        };
        let names = self.0.first().map(|own| own.iter().map(name).collect());
        names
            .into_iter()
            .chain(self.0.iter().map(|own| own.iter().map(text).collect()))
            .collect()
    }
}

/// Whatever is added goes onto the page, in that order.
pub struct Results {
    pub page: Page,
    pub tables: Vec<(&'static str, Table)>,
    pub findings: Vec<Finding>,
    pub is_simulated: bool,
}

impl Results {
    pub fn table(&mut self, name: &'static str, rows: impl IntoIterator<Item = Row>) {
        let table = Table(rows.into_iter().collect());
        self.page.table(table.cells());
        self.tables.push((name, table));
    }

    pub fn figure(&mut self, name: &str, mut figure: Figure) -> Result<()> {
        for cell in figure.cells.iter_mut().filter(|_| self.is_simulated) {
            if let Cell::Chart(chart) = cell {
                chart.panel.title.insert_str(0, "Simulated: ");
            }
        }
        self.page.figure(name, &figure)
    }

    pub fn find(&mut self, code: Code, message: String) {
        self.page.alert(&message);
        self.findings.push(Finding::new(code, message));
    }
}
