//! What the staircase procedures share, and what they report.

use serde_json::json;

use super::equivalence::{self, Measure};
use crate::error::Result;
use crate::experiment::figures;
use crate::experiment::study::{Results, Study, column, grouped, number, over_listeners};
use crate::experiment::trial::Record;
use crate::finding::Code;
use crate::present::plot::{Axis, Cell, Chart, Figure, Line, colour};
use crate::stats;
use crate::stats::staircase::{Rule, Staircase, State};

/// The bound of Satongar (2016), in dB.
const EQUIVALENT: f64 = 4.0;

/// So many tracks are drawn of each condition.
const DRAWN: usize = 12;

/// After these trials of one run. The yes/no track keeps its first step with each.
pub fn staircase<'a>(past: impl IntoIterator<Item = &'a Record> + Clone) -> Staircase {
    let first_step = past
        .clone()
        .into_iter()
        .next()
        .and_then(|own| own.values.get("first_step").copied());
    let rule = first_step.map_or(Rule::TwoDown, |first_step| Rule::YesNo { first_step });
    Staircase::after(rule, past.into_iter().map(|own| own.is("detected")))
}

struct Run<'a> {
    records: Vec<&'a Record>,
    track: Staircase,
}

impl Run<'_> {
    fn threshold(&self) -> Option<f64> {
        (self.track.state() == State::Converged).then(|| stats::mean(self.track.scored.clone()))
    }
}

pub fn evaluate(study: &Study, results: &mut Results) -> Result<()> {
    let runs = study
        .by(|own| (own.listener.clone(), own.index))
        .into_iter();
    let runs: Vec<Run> = runs
        .map(|(_, records)| Run {
            track: staircase(records.iter().copied()),
            records,
        })
        .collect();
    let label = |index: usize| &study.design.conditions[index].label;
    let found = runs.iter().filter_map(|own| {
        Some((
            own.records[0].condition(),
            own.records[0].listener.as_str(),
            own.threshold()?,
        ))
    });
    let found: Vec<(usize, &str, f64)> = found.collect();
    let failed = runs
        .iter()
        .filter(|own| own.track.state() == State::Failed)
        .count();
    if failed > 0 {
        results.find(
            Code::NotConverged,
            format!(
                "{failed} of {} runs did not converge, and give no threshold",
                runs.len()
            ),
        );
    }

    results.page.heading("Thresholds").text(
        "A run's threshold is the echo's mean level after the fourth reversal. Low and high bound the 95 % interval: over the listeners' means, or over the runs of a single listener.",
    );
    let conditions = grouped(&found, |own| own.0);
    let estimate =
        |all: &[&(usize, &str, f64)]| over_listeners(all.iter().map(|own| (own.1, own.2)));
    let estimates = conditions
        .iter()
        .map(|(index, all)| (study.kind_of(*index), estimate(all)));
    results.figure(
        "thresholds",
        figures::estimates(
            "Threshold",
            "Level of the echo (dB)",
            estimates.collect(),
            &[],
        ),
    )?;
    results.table(
        "conditions",
        conditions.iter().enumerate().map(|(n, (index, all))| {
            let (mean, interval) = estimate(all);
            vec![
                ("number", json!(n + 1)),
                ("condition", json!(label(*index))),
                ("runs", json!(all.len())),
                ("threshold_db", number(mean, 2)),
                ("low", number(interval.map(|own| own.low), 2)),
                ("high", number(interval.map(|own| own.high), 2)),
            ]
        }),
    );
    equivalence::evaluate(study, results, found.clone(), Measure::Decibels, EQUIVALENT)?;

    results.page.heading("Runs");
    let chart = |(index, runs): (usize, Vec<&Run>)| {
        let line = |(n, own): (usize, &&Run)| {
            Line::plain(
                colour(n),
                (1..).map(f64::from).zip(column(&own.records, "level_db")),
            )
        };
        let lines: Vec<Line> = runs.iter().take(DRAWN).enumerate().map(line).collect();
        let points = || lines.iter().flat_map(|own| &own.points);
        let x = Axis::new("Trial", 0.0..stats::max(points().map(|own| own.0)) + 1.0);
        let y = Axis::around("Level of the echo (dB)", points().map(|own| own.1), 10.0);
        Cell::Chart(Chart::new(label(index), x, y, lines))
    };
    results.figure(
        "runs",
        Figure::pairs(
            grouped(&runs, |own| own.records[0].condition())
                .into_iter()
                .map(chart),
        ),
    )?;
    let row = |own: &Run| {
        let state = match own.track.state() {
            State::Running => "unfinished",
            State::Converged => "converged",
            State::Failed => "failed",
        };
        vec![
            ("listener", json!(own.records[0].listener)),
            ("condition", json!(label(own.records[0].condition()))),
            ("repeat", json!(own.records[0].step.repeat)),
            ("trials", json!(own.records.len())),
            ("state", json!(state)),
            ("threshold_db", number(own.threshold(), 3)),
            (
                "spread_db",
                number(
                    own.threshold().map(|_| stats::deviation(&own.track.scored)),
                    3,
                ),
            ),
        ]
    };
    results.table("runs", runs.iter().map(row));
    Ok(())
}
