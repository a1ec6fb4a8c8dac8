//! What the two localisation procedures report.

use serde_json::json;

use super::equivalence::{self, Measure};
use crate::error::Result;
use crate::experiment::figures::{self, Estimate};
use crate::experiment::study::{Results, Row, Study, column, grouped, number};
use crate::experiment::trial::Record;
use crate::geometry::circular;
use crate::present::plot::{Axis, Cell, Chart, Figure, GREY, Line, colour};
use crate::stats;
use crate::stats::inference::{self, Interval};

/// The bound of Satongar (2016), in degrees.
const EQUIVALENT: f64 = 7.0;

/// So many tracks are drawn of each block, with every so manyth pose.
const TRACKS: (usize, usize) = (30, 4);

/// The circular mean, and its 95 % interval over the trials.
fn error(records: &[&Record]) -> Estimate {
    let errors = column(records, "error");
    let mean = circular::mean(&errors);
    let unwrapped: Vec<f64> = errors
        .iter()
        .map(|own| circular::near(*own, mean))
        .collect();
    let half = inference::of_mean(&unwrapped).map(|own| (own.high - own.low) / 2.0);
    (
        mean,
        half.map(|half| Interval {
            low: mean - half,
            high: mean + half,
        }),
    )
}

/// The spread about each listener's own mean for each condition (Bekkos 2012).
fn consistency(records: &[&Record]) -> Option<f64> {
    let cells = grouped(records.iter().copied(), |own| {
        (own.listener.clone(), own.condition())
    });
    let squares = |(_, own): &(_, Vec<&Record>)| {
        let errors = column(own, "error");
        let mean = circular::mean(&errors);
        errors
            .iter()
            .map(|own| (circular::near(*own, mean) - mean).powi(2))
            .sum::<f64>()
    };
    let freedom = records.len() - cells.len();
    (freedom > 0).then(|| (cells.iter().map(squares).sum::<f64>() / freedom as f64).sqrt())
}

fn summary(records: &[&Record]) -> Row {
    let (errors, (mean, interval)) = (column(records, "error"), error(records));
    let mut row = vec![
        ("trials", json!(records.len())),
        ("signed_error", number(mean, 2)),
        ("low", number(interval.map(|own| own.low), 2)),
        ("high", number(interval.map(|own| own.high), 2)),
        (
            "unsigned_error",
            number(stats::mean(errors.iter().map(|own| own.abs())), 2),
        ),
        ("spread", number(circular::spread(&errors), 2)),
        ("own_spread", number(consistency(records), 2)),
        (
            "seconds",
            number(stats::mean(records.iter().map(|own| own.seconds)), 2),
        ),
    ];
    let has = |name: &&str| records[0].values.contains_key(*name);
    let means = ["turns", "confidence"].into_iter().filter(has);
    row.extend(means.map(|name| (name, number(stats::mean(column(records, name)), 2))));
    row.extend(has(&"confused").then(|| {
        (
            "confusions",
            json!(records.iter().filter(|own| own.is("confused")).count()),
        )
    }));
    row
}

pub fn evaluate(study: &Study, results: &mut Results, remark: &str) -> Result<()> {
    let blocks = study.by(|own| own.step.task.block.clone());
    let block = |(name, own): &(String, Vec<&Record>)| {
        [vec![("block", json!(name))], summary(own)].concat()
    };
    results.page.heading("Localisation").text(remark).text(
        "Means and spreads are circular. Low and high bound the 95 % interval of the signed error. The own spread is that about each listener's mean for a condition.",
    );
    results.table("blocks", blocks.iter().map(block));

    let scatter = |(name, records): &(String, Vec<&Record>)| {
        let point = |own: &&Record| (own.value("target"), own.value("heard"));
        let axis = |label| Axis::new(label, -185.0..185.0);
        let diagonal = Line::plain(GREY, [(-180.0, -180.0), (180.0, 180.0)]);
        let mut chart = Chart::new(
            name,
            axis("Target (degrees to the left)"),
            axis("Answer (degrees)"),
            vec![diagonal],
        );
        chart
            .dots
            .push(Line::plain(colour(0), records.iter().map(point)));
        Cell::Chart(chart)
    };
    results.figure("answers", Figure::pairs(blocks.iter().map(scatter)))?;

    let conditions = study.by(Record::condition);
    let condition = |(n, (index, own)): (usize, &(usize, Vec<&Record>))| {
        let first = vec![
            ("number", json!(n + 1)),
            ("condition", json!(study.design.conditions[*index].label)),
            ("target", number(circular::mean(&column(own, "target")), 1)),
            ("heard", number(circular::mean(&column(own, "heard")), 1)),
        ];
        [first, summary(own)].concat()
    };
    results.page.heading("Conditions");
    let errors = conditions
        .iter()
        .map(|(index, own)| (study.kind_of(*index), error(own)));
    results.figure(
        "errors",
        figures::estimates("Signed error", "Degrees", errors.collect(), &[0.0]),
    )?;
    results.table("conditions", conditions.iter().enumerate().map(condition));

    let errors = study
        .records()
        .map(|own| (own.condition(), own.listener.as_str(), own.value("error")));
    equivalence::evaluate(
        study,
        results,
        errors.collect(),
        Measure::Degrees,
        EQUIVALENT,
    )
}

pub fn tracks(study: &Study, results: &mut Results) -> Result<()> {
    let chart = |(name, records): &(String, Vec<&Record>)| {
        // Backwards from the answer, so that a turn of more than half a circle stays whole.
        let line = |(n, own): (usize, &&Record)| {
            let mut off = 0.0;
            let poses = own.track.iter().rev().step_by(TRACKS.1).map(|pose| {
                off = circular::near(pose[1] - own.value("target"), off);
                (pose[0], off)
            });
            Line::plain(colour(n), poses.collect::<Vec<_>>())
        };
        let lines: Vec<Line> = records
            .iter()
            .take(TRACKS.0)
            .enumerate()
            .map(line)
            .collect();
        let longest = stats::quantile(records.iter().map(|own| own.seconds), 0.9).max(0.5);
        let offs = lines.iter().flat_map(|own| &own.points).map(|own| own.1);
        let y = Axis::around("Yaw less target (degrees)", offs, 20.0);
        Cell::Chart(Chart::new(
            name,
            Axis::new("Time (s)", 0.0..1.05 * longest),
            y,
            lines,
        ))
    };
    results
        .page
        .heading("Head tracks")
        .text("The first trials of each block. tracks.csv has every pose.");
    results.figure(
        "tracks",
        Figure::pairs(
            study
                .by(|own| own.step.task.block.clone())
                .iter()
                .map(chart),
        ),
    )
}
