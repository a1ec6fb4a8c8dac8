//! Evaluates the folder of an experiment. It needs nothing but that folder.

mod sittings;

use std::path::{Path, PathBuf};

use serde::{Serialize, Serializer};

use super::folder;
use super::journal::SimulationFlags;
use super::results::{Results, Section, Table};
use super::study::Study;
use super::trial::{Record, Task};
use super::{procedure, sheets};
use crate::error::{Error, Result};
use crate::finding::{Code, Finding};

pub struct Evaluation {
    study: Study,
    pub results: Results,
}

#[derive(Debug, Serialize)]
pub struct EvaluationSummary {
    pub experiment: String,
    pub procedure: String,
    /// Whether the listeners or the rig were simulated.
    pub simulated: bool,
    pub listeners: usize,
    /// The number of trials, without the training.
    pub trials: usize,
    pub report: PathBuf,
    pub sheets: Vec<PathBuf>,
    #[serde(serialize_with = "by_name")]
    pub tables: Vec<Table>,
    pub findings: Vec<Finding>,
}

fn by_name<S: Serializer>(tables: &[Table], serializer: S) -> std::result::Result<S::Ok, S::Error> {
    serializer.collect_map(tables.iter().map(|table| (table.name, table)))
}

impl Evaluation {
    pub fn of(folder: &Path) -> Result<Self> {
        let study = folder::read_study(folder)?;
        check_journals(&study, folder)?;

        let mut results = Results::default();
        find_gaps(&study, &mut results);
        sittings::find_doubts(&study, &mut results);
        if study.records().next().is_some() {
            procedure::of(&study.design).evaluate(&study, &mut results);
        }
        sittings::list(&study, &mut results);
        Ok(Self { study, results })
    }

    /// The name of the experiment, which may be empty.
    pub fn name(&self) -> &str {
        &self.study.design.file.name
    }

    pub fn procedure(&self) -> String {
        self.study.design.file.procedure.to_string()
    }

    /// The experiment file, as it was when the first listener began.
    pub fn file_text(&self) -> &str {
        &self.study.design.source.text
    }

    pub fn simulation(&self) -> SimulationFlags {
        self.study.simulation
    }

    /// The number of listeners who have come further than the training.
    pub fn listeners(&self) -> usize {
        self.study
            .records_by(|record| record.listener.clone())
            .len()
    }

    /// The number of answered trials, without the training.
    pub fn trials(&self) -> usize {
        self.study.records().count()
    }

    /// Writes the answers as CSV files into `folder`. Returns their paths, with `trials.csv` first.
    pub fn write_sheets(&self, folder: &Path) -> Result<Vec<PathBuf>> {
        let mut written = vec![sheets::trials(&self.study).write(folder)?];
        if let Some(sheet) = procedure::of(&self.study.design).extra_sheet(&self.study) {
            written.push(sheet.write(folder)?);
        }
        Ok(written)
    }

    /// `report` and `sheets` are the files that have been written.
    pub fn into_summary(self, report: PathBuf, sheets: Vec<PathBuf>) -> EvaluationSummary {
        let mut summary = EvaluationSummary {
            experiment: self.name().to_owned(),
            procedure: self.procedure(),
            simulated: self.simulation().is_simulated(),
            listeners: self.listeners(),
            trials: self.trials(),
            report,
            sheets,
            tables: Vec::new(),
            findings: Vec::new(),
        };
        for section in self.results.sections {
            match section {
                Section::Table(table) => summary.tables.push(table),
                Section::Finding(finding) => summary.findings.push(finding),
                Section::Heading(_) | Section::Text(_) | Section::Figure { .. } => {}
            }
        }
        summary
    }
}

/// Fails if a journal has been copied in from another experiment, or is there twice.
fn check_journals(study: &Study, folder: &Path) -> Result<()> {
    let design = &study.design;
    let count = design.conditions.len();
    let has_all_rows = design
        .conditions
        .iter()
        .all(|condition| condition.row < design.rows.len());
    let tasks = if has_all_rows && count > 0 {
        procedure::of(design).tasks(design)?
    } else {
        Vec::new()
    };
    let is_known = |stored: &Task| {
        tasks
            .iter()
            .any(|task| task.conditions == stored.conditions)
    };
    let fits = |record: &Record| {
        is_known(&record.step.task) && record.presented.iter().all(|condition| *condition < count)
    };

    let mut earlier_listeners = Vec::new();
    for journal in &study.journals {
        let history = &journal.state;
        let listener = &history.listener;
        let refuse = |why: &str| {
            Err(Error::input(format!(
                "in {}, the journal of listener {listener} {why}",
                folder.display()
            )))
        };
        if !history.records().all(fits) || !history.steps.iter().all(|step| is_known(&step.task)) {
            return refuse("belongs to another experiment");
        }
        if !listener.is_empty() && earlier_listeners.contains(&listener) {
            return refuse("is there twice");
        }
        earlier_listeners.push(listener);
    }
    Ok(())
}

/// Names unfinished sittings, damaged journals and flagged trials.
fn find_gaps(study: &Study, results: &mut Results) {
    for journal in &study.journals {
        let listener = &journal.state.listener;
        let left = sittings::steps_left(&study.design, &journal.state);
        if left > 0 {
            let total = journal.state.steps.len();
            let message = format!(
                "listener {listener} has not finished: {left} of {total} trials or runs are left"
            );
            results.finding(Code::Unfinished, message);
        }
        let damaged = journal.damaged_lines();
        if damaged > 0 {
            let message = format!(
                "{damaged} lines in the journal of listener {listener} are cut off or altered, and are left out"
            );
            results.finding(Code::JournalDamaged, message);
        }
    }

    let flagged = study.records().filter(|record| record.is_flagged()).count();
    if flagged > 0 {
        let message = format!(
            "{flagged} trials had a dropout, a limited level or a lost tracker; they are counted, and trials.csv flags them"
        );
        results.finding(Code::FlaggedTrials, message);
    }
}
