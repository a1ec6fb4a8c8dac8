//! What the staircase procedures share, and what they report.

use serde_json::json;

use super::equivalence::{self, Quantity};
use crate::experiment::design::ProcedureRules;
use crate::experiment::results::{
    Estimates, FigureData, Points, Results, Staircases, TableRow, bounds, number,
};
use crate::experiment::stimulus::StimulusSettings;
use crate::experiment::study::{Observation, Study, column, grouped, mean_over_listeners};
use crate::experiment::trial::{Record, Variable};
use crate::finding::Code;
use crate::stats;
use crate::stats::staircase::{Rule, Staircase, State};

/// The equivalence bound of Satongar (2016).
const EQUIVALENT_DB: f64 = 4.0;

/// The figure shows this many runs of each condition.
const DRAWN_RUNS: usize = 12;

pub fn rules(default_stimulus: StimulusSettings) -> ProcedureRules {
    ProcedureRules {
        keys: &["threshold", "plays", "equivalence"],
        default_stimulus,
        // A staircase finds its percentage only if each trial is heard once.
        default_plays: 1,
        ..ProcedureRules::default()
    }
}

/// The state of a staircase after these trials of one run.
///
/// Only the trials of a yes/no staircase store a first step, which tells the two rules apart.
pub fn staircase<'a>(past: impl IntoIterator<Item = &'a Record>) -> Staircase {
    let mut past = past.into_iter().peekable();
    let first_step = past
        .peek()
        .and_then(|record| record.values.get(&Variable::FirstStep));
    let rule = match first_step {
        Some(&first_step) => Rule::YesNo { first_step },
        None => Rule::TwoDown,
    };
    Staircase::after(rule, past.map(|record| record.is(Variable::Detected)))
}

pub fn has_ended(past: &[Record]) -> bool {
    staircase(past).state() != State::Running
}

/// One listener's way down one staircase.
struct StaircaseRun<'a> {
    /// Never empty.
    records: Vec<&'a Record>,
    staircase: Staircase,
}

impl<'a> StaircaseRun<'a> {
    fn new(records: Vec<&'a Record>) -> Self {
        Self {
            staircase: staircase(records.iter().copied()),
            records,
        }
    }

    fn condition(&self) -> usize {
        self.records[0].condition()
    }

    /// `None` unless the run has converged.
    fn threshold(&self) -> Option<Observation<'a>> {
        if self.staircase.state() != State::Converged {
            return None;
        }
        Some(Observation {
            condition: self.condition(),
            listener: &self.records[0].listener,
            value: stats::mean(self.staircase.scored.clone()),
        })
    }

    /// The number of each trial, with the level of its echo.
    fn levels(&self) -> Points {
        (1..)
            .map(f64::from)
            .zip(column(&self.records, Variable::LevelDb))
            .collect()
    }

    fn row(&self, study: &Study) -> TableRow {
        let first = self.records[0];
        let state = match self.staircase.state() {
            State::Running => "unfinished",
            State::Converged => "converged",
            State::Failed => "failed",
        };
        let threshold = self.threshold().map(|threshold| threshold.value);
        let spread = threshold.map(|_| stats::deviation(&self.staircase.scored));
        vec![
            ("listener", json!(first.listener)),
            ("condition", json!(study.label(self.condition()))),
            ("repeat", json!(first.step.repeat)),
            ("trials", json!(self.records.len())),
            ("state", json!(state)),
            ("threshold_db", number(threshold, 3)),
            ("spread_db", number(spread, 3)),
        ]
    }
}

pub fn evaluate(study: &Study, results: &mut Results) {
    let by_run = study.records_by(|record| (record.listener.clone(), record.index));
    let runs: Vec<StaircaseRun> = by_run.into_values().map(StaircaseRun::new).collect();
    let failed = runs
        .iter()
        .filter(|run| run.staircase.state() == State::Failed)
        .count();
    if failed > 0 {
        let message = format!(
            "{failed} of {} runs did not converge, and give no threshold",
            runs.len()
        );
        results.finding(Code::NotConverged, message);
    }

    let thresholds: Vec<Observation> = runs.iter().filter_map(StaircaseRun::threshold).collect();
    by_condition(study, results, &thresholds);
    equivalence::evaluate(study, results, &thresholds, Quantity::Level, EQUIVALENT_DB);
    list_runs(study, results, &runs);
}

fn by_condition(study: &Study, results: &mut Results, thresholds: &[Observation]) {
    let mut estimates = Vec::new();
    let mut rows = Vec::new();
    for (condition, thresholds) in
        grouped(thresholds.iter().copied(), |threshold| threshold.condition)
    {
        let estimate = mean_over_listeners(&thresholds);
        estimates.push(estimate.in_category(study.category(condition)));
        let mut row = vec![
            ("number", json!(rows.len() + 1)),
            ("condition", json!(study.label(condition))),
            ("runs", json!(thresholds.len())),
            ("threshold_db", number(estimate.mean, 2)),
        ];
        row.extend(bounds(estimate.interval, 2));
        rows.push(row);
    }

    results.heading("Thresholds");
    results.text("A run's threshold is the echo's mean level after the fourth reversal. Low and high bound the 95 % interval: over the listeners' means, or over the runs of a single listener.");
    let chart = Estimates {
        title: "Threshold".into(),
        unit: "Level of the echo (dB)",
        estimates,
        guides: Vec::new(),
    };
    results.estimates("thresholds", chart);
    results.table("conditions", rows);
}

fn list_runs(study: &Study, results: &mut Results, runs: &[StaircaseRun]) {
    let mut charts = Vec::new();
    for (condition, runs) in grouped(runs, |run| run.condition()) {
        charts.push(Staircases {
            condition: study.label(condition).to_owned(),
            runs: runs
                .iter()
                .take(DRAWN_RUNS)
                .map(|run| run.levels())
                .collect(),
        });
    }
    results.heading("Runs");
    results.figure("runs", FigureData::Staircases(charts));
    results.table("runs", runs.iter().map(|run| run.row(study)).collect());
}
