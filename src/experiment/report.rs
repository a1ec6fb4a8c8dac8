//! The report of an experiment's folder. It needs nothing but that folder.

use std::path::{Path, PathBuf};

use serde::{Serialize, Serializer};
use serde_json::json;

use super::folder::{Journal, Manifest};
use super::study::{Results, Study, Table, number};
use super::trial::{Record, Task};
use super::{procedure, tables};
use crate::error::{Error, Result};
use crate::finding::Code;
use crate::finding::Finding;
use crate::present::html::{self, Page};

#[derive(Debug, Serialize)]
pub struct Evaluated {
    pub experiment: String,
    pub procedure: String,
    /// Whether the listeners or the rig were.
    pub simulated: bool,
    pub listeners: usize,
    /// Without the training.
    pub trials: usize,
    pub report: PathBuf,
    pub sheets: Vec<PathBuf>,
    #[serde(serialize_with = "by_name")]
    pub tables: Vec<(&'static str, Table)>,
    pub findings: Vec<Finding>,
}

fn by_name<S: Serializer>(
    tables: &[(&str, Table)],
    serializer: S,
) -> std::result::Result<S::Ok, S::Error> {
    serializer.collect_map(tables.iter().map(|(name, table)| (name, table)))
}

pub fn run(folder: &Path) -> Result<Evaluated> {
    let study = read(folder)?;
    let (file, report) = (&study.design.file, folder.join("report.html"));
    html::require_place(&report)?;
    let is_simulated = study.realness.is_simulated();
    let name = if file.name.is_empty() {
        "Listening test"
    } else {
        &file.name
    };
    let mut results = Results {
        page: Page::new(&format!(
            "{name}{}",
            if is_simulated { " (simulated)" } else { "" }
        )),
        tables: Vec::new(),
        findings: Vec::new(),
        is_simulated,
    };
    if is_simulated {
        let message = format!(
            "These answers are of {}. They say nothing about hearing.",
            study.realness.describe()
        );
        results.page.alert(&message);
    }
    let trials = study.records().count();
    let listeners = study.by(|own| own.listener.clone()).len();
    results.page.facts([
        ("Procedure", file.procedure.to_string()),
        ("Listeners", listeners.to_string()),
        ("Trials", format!("{trials}, without the training")),
    ]);
    find_gaps(&study, &mut results);

    if trials > 0 {
        study.design.procedure().evaluate(&study, &mut results)?;
    }
    sittings(&study, &mut results);
    results.page.folded("The experiment file", |page| {
        page.verbatim(&study.design.source.text);
        Ok(())
    })?;
    let sheets = tables::write(&study, folder)?;
    results.page.write(&report)?;
    Ok(Evaluated {
        experiment: file.name.clone(),
        procedure: file.procedure.to_string(),
        simulated: is_simulated,
        tables: results.tables,
        findings: results.findings,
        listeners,
        trials,
        report,
        sheets,
    })
}

fn read(folder: &Path) -> Result<Study> {
    let manifest = Manifest::read(folder)?.ok_or_else(|| {
        Error::input(format!("{} holds no experiment", folder.display()))
            .help("give the --out folder of `aurig experiment run`")
    })?;
    let study = Study {
        design: manifest.design(folder)?,
        realness: manifest.realness,
        journals: Journal::all(folder)?,
    };

    let (design, count) = (&study.design, study.design.conditions.len());
    let tasks = match design
        .conditions
        .iter()
        .all(|own| own.row < design.rows.len())
        && count > 0
    {
        true => design.procedure().tasks(design)?,
        false => Vec::new(),
    };
    let is_known = |own: &Task| tasks.iter().any(|task| task.conditions == own.conditions);
    let fits =
        |own: &Record| is_known(&own.step.task) && own.presented.iter().all(|own| *own < count);
    for (n, journal) in study.journals.iter().enumerate() {
        let why = if !journal.records().all(fits)
            || !journal.steps.iter().all(|own| is_known(&own.task))
        {
            "belongs to another experiment"
        } else if !journal.listener.is_empty()
            && study.journals[..n]
                .iter()
                .any(|own| own.listener == journal.listener)
        {
            "is there twice"
        } else {
            continue;
        };
        return Err(Error::input(format!(
            "in {}, the journal of listener {} {why}",
            folder.display(),
            journal.listener
        )));
    }
    Ok(study)
}

/// The steps that are still to be done.
fn left(study: &Study, journal: &Journal) -> usize {
    let steps = journal.steps.iter().enumerate();
    steps
        .filter(|(n, own)| procedure::next(&study.design, own, journal.past(*n)).is_some())
        .count()
}

fn find_gaps(study: &Study, results: &mut Results) {
    for journal in &study.journals {
        let (listener, left, skipped) = (
            &journal.listener,
            left(study, journal),
            journal.file.skipped,
        );
        if left > 0 {
            let message = format!(
                "listener {listener} has not finished: {left} of {} trials or runs are left",
                journal.steps.len()
            );
            results.find(Code::Unfinished, message);
        }
        if skipped > 0 {
            results.find(Code::JournalDamaged, format!("{skipped} lines in the journal of listener {listener} are cut off or altered, and are left out"));
        }
    }
    let flagged = study.records().filter(|own| !own.flags.is_empty()).count();
    if flagged > 0 {
        let message = format!(
            "{flagged} trials had a dropout, a limited level or a lost tracker; they are counted, and trials.csv flags them"
        );
        results.find(Code::FlaggedTrials, message);
    }
}

fn sittings(study: &Study, results: &mut Results) {
    let row = |journal: &Journal| {
        let start = journal.starts.last();
        let datasets: Vec<&str> = start
            .iter()
            .flat_map(|own| own.datasets.keys())
            .map(String::as_str)
            .collect();
        let more = if datasets.len() > 1 {
            format!(" and {} more", datasets.len() - 1)
        } else {
            String::new()
        };
        vec![
            ("listener", json!(journal.listener)),
            (
                "began",
                json!(
                    journal
                        .starts
                        .first()
                        .map(|own| own.time.strftime("%Y-%m-%d %H:%M UTC").to_string())
                ),
            ),
            ("trials", json!(journal.records().count())),
            (
                "finished",
                json!(left(study, journal) == 0 && !journal.steps.is_empty()),
            ),
            (
                "level_dba",
                number(start.and_then(|own| own.level_db_spl), 1),
            ),
            (
                "dataset",
                json!(datasets.first().map(|own| format!("{own}{more}"))),
            ),
        ]
    };
    results.page.heading("Sittings");
    results.table("sittings", study.journals.iter().map(row));
}
