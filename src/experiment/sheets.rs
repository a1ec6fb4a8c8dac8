//! The answers as tidy CSV files, with one row for each observation.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::design::Condition;
use super::study::Study;
use super::trial::{Record, Variable};
use crate::error::Result;
use crate::formats::csv::{self, number};

/// Every sheet begins with these columns, so that the sheets can be joined.
const KEY_COLUMNS: [&str; 4] = ["listener", "simulated", "trial", "training"];

/// The columns that describe a condition.
pub const CONDITION_COLUMNS: [&str; 10] = [
    "name",
    "route",
    "worn",
    "x",
    "y",
    "azimuth",
    "stimulus",
    "anechoic",
    "processing",
    "feeds",
];

pub type Cells = Vec<String>;

/// One CSV file. Its rows are made while it is written.
pub struct Sheet<'a> {
    file_name: &'static str,
    columns: Vec<String>,
    rows: Box<dyn Iterator<Item = Cells> + 'a>,
}

impl<'a> Sheet<'a> {
    /// A sheet with the rows that `rows_of` gives for each trial, the training included. The key
    /// columns are put in front of `columns`.
    pub fn new(
        study: &'a Study,
        file_name: &'static str,
        columns: &[&str],
        rows_of: impl Fn(&Record) -> Vec<Cells> + 'a,
    ) -> Self {
        let numbered = study
            .journals
            .iter()
            .flat_map(|journal| journal.state.records().enumerate());
        let rows = numbered.flat_map(move |(index, record)| {
            let keys = key_cells(study, index, record);
            rows_of(record)
                .into_iter()
                .map(move |cells| [keys.clone(), cells].concat())
        });
        Self {
            file_name,
            columns: KEY_COLUMNS
                .iter()
                .chain(columns)
                .map(ToString::to_string)
                .collect(),
            rows: Box::new(rows),
        }
    }

    /// Returns the path of the file.
    pub fn write(self, folder: &Path) -> Result<PathBuf> {
        let path = folder.join(self.file_name);
        let columns: Vec<&str> = self.columns.iter().map(String::as_str).collect();
        csv::write(&path, &columns, self.rows)?;
        Ok(path)
    }
}

/// The sheet that every procedure has, with one row for each trial.
pub fn trials(study: &Study) -> Sheet<'_> {
    let records = study
        .journals
        .iter()
        .flat_map(|journal| journal.state.records());
    let variables: BTreeSet<Variable> = records
        .flat_map(|record| record.values.keys().copied())
        .collect();
    let variable_names: Vec<String> = variables.iter().map(ToString::to_string).collect();

    let mut columns = vec!["procedure", "block", "condition", "repeat", "run"];
    columns.extend(CONDITION_COLUMNS);
    columns.extend(["presented", "answer", "seconds", "plays", "time", "flags"]);
    columns.extend(variable_names.iter().map(String::as_str));
    Sheet::new(study, "trials.csv", &columns, move |record| {
        vec![trial_cells(study, record, &variables)]
    })
}

fn trial_cells(study: &Study, record: &Record, variables: &BTreeSet<Variable>) -> Cells {
    let step = &record.step;
    let mut cells = vec![
        study.design.file.procedure.to_string(),
        step.task.block.clone(),
        step.task.name.clone(),
        step.repeat.to_string(),
        (record.index + 1).to_string(),
    ];
    cells.extend(shared_condition_cells(study, &record.presented));
    let labels = record
        .presented
        .iter()
        .map(|condition| study.label(*condition));
    cells.extend([
        joined(labels, " | "),
        joined(&record.answer, " | "),
        number(record.seconds),
        record.plays.to_string(),
        record.time.strftime("%Y-%m-%dT%H:%M:%S%.3fZ").to_string(),
        joined(&record.flags, " "),
    ]);
    cells.extend(
        variables
            .iter()
            .map(|variable| number(record.values.get(variable).copied())),
    );
    cells
}

/// `index` counts the trials of one listener from 0.
fn key_cells(study: &Study, index: usize, record: &Record) -> Cells {
    vec![
        record.listener.clone(),
        logical(study.simulation.is_simulated()),
        (index + 1).to_string(),
        logical(record.step.is_training()),
    ]
}

/// The cells for [`CONDITION_COLUMNS`].
pub fn condition_cells(condition: &Condition) -> Cells {
    let [x, y]: [f64; 2] = condition.position.into();
    vec![
        condition.name.clone(),
        condition.route.to_string(),
        logical(condition.worn),
        number(x),
        number(y),
        number(condition.azimuth),
        condition.stimulus.clone(),
        logical(condition.anechoic),
        condition.processing.clone(),
        condition.feeds.clone(),
    ]
}

/// The cells that several conditions have in common. A cell is empty where they differ.
fn shared_condition_cells(study: &Study, conditions: &[usize]) -> Cells {
    let mut all = conditions
        .iter()
        .map(|index| condition_cells(&study.design.conditions[*index]));
    let mut shared = all
        .next()
        .unwrap_or(vec![String::new(); CONDITION_COLUMNS.len()]);
    for cells in all {
        for (shared_cell, cell) in shared.iter_mut().zip(cells) {
            if *shared_cell != cell {
                shared_cell.clear();
            }
        }
    }
    shared
}

/// R and pandas both read these words as logical values.
fn logical(value: bool) -> String {
    if value { "TRUE" } else { "FALSE" }.into()
}

fn joined(items: impl IntoIterator<Item = impl ToString>, separator: &str) -> String {
    let texts: Vec<String> = items.into_iter().map(|item| item.to_string()).collect();
    texts.join(separator)
}
