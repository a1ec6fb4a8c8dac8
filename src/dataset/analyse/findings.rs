//! Outliers in words.

use std::collections::HashMap;

use super::Row;
use crate::analysis::outliers::{self, Heard, Outlier};
use crate::finding::Code;
use crate::finding::Finding;
use crate::formats::sofa::{Along, Catalogue, Series};
use crate::geometry::Yaw;
use crate::stats::rounded;

/// Of one code. More are only counted.
const MOST_NAMED: usize = 20;

/// `rows` may be those of a part of the file.
pub fn findings(catalogue: &Catalogue, rows: &[Row]) -> Vec<Finding> {
    let heard = |row: &'_ Row| catalogue.entries[row.entry].bearing();
    let all: Vec<Heard> = rows
        .iter()
        .map(|row| Heard {
            bearing: heard(row),
            figures: &row.figures,
        })
        .collect();
    let mut found = Vec::new();
    if let Some([wrong, of]) = outliers::mirrored(&all).filter(|_| catalogue.is_directed) {
        found.push(Finding::new(
            Code::Mirrored,
            format!(
                "it looks mirrored: {wrong} of {of} sources to one side reach the far ear first. Its ears are \
                 exchanged, or its angles count clockwise. The figures are those of the file as it is"
            ),
        ));
    }
    for row in rows
        .iter()
        .filter(|own| own.figures.receivers.iter().any(|own| own.onset.is_none()))
    {
        found.push(Finding::new(
            Code::Silent,
            format!("a receiver is silent for {}", row.label),
        ));
    }
    found.extend(along(
        catalogue,
        &rows.iter().map(|own| own.entry).zip(all).collect(),
    ));

    found.sort_by_cached_key(|finding| finding.code.to_string());
    let shortened = |alike: &[Finding]| {
        let rest = alike.get(MOST_NAMED..).filter(|own| !own.is_empty());
        let rest = rest
            .map(|own| Finding::new(own[0].code, format!("and {} more of this kind", own.len())));
        alike
            .iter()
            .take(MOST_NAMED)
            .cloned()
            .chain(rest)
            .collect::<Vec<_>>()
    };
    found
        .chunk_by(|a, b| a.code == b.code)
        .flat_map(shortened)
        .collect()
}

/// What stands out as the head turns, or the source circles it.
fn along(catalogue: &Catalogue, heard: &HashMap<usize, Heard>) -> Vec<Finding> {
    let arranged = catalogue.arranged();
    let is_known = |own: &&Series| own.entries.iter().any(|own| heard.contains_key(own));
    let series: Vec<&Series> = arranged.series.iter().filter(is_known).collect();
    let is_whole = |step: &usize| {
        series
            .iter()
            .all(|own| heard.contains_key(&own.entries[*step]))
    };
    let steps: Vec<usize> = (0..arranged.steps.len()).filter(is_whole).collect();
    let word = match arranged.along {
        _ if series.is_empty() || steps.is_empty() => return Vec::new(),
        Along::Number => return Vec::new(),
        Along::Yaw => "yaw",
        Along::Azimuth => "azimuth",
    };

    let angles: Vec<f64> = steps.iter().map(|own| arranged.steps[*own]).collect();
    let line = |own: &&Series| {
        steps
            .iter()
            .map(|step| heard[&own.entries[*step]])
            .collect()
    };
    let label = |step: usize, n: usize| catalogue.label(series[n].entries[steps[step]]);
    let finding = |outlier: Outlier| match outlier {
        Outlier::Angle { step, degrees } => {
            let [said, seen] = [angles[step], (angles[step] + degrees).round()].map(Yaw::from);
            Finding::new(
                Code::WrongAngle,
                format!("{word} {said} sounds like {word} {seen}, by its time differences"),
            )
        }
        Outlier::Slip { step, degrees } => {
            let [from, to] = [angles[(step + steps.len() - 1) % steps.len()], angles[step]];
            let (width, [from, to]) = ((to - from).rem_euclid(360.0), [from, to].map(Yaw::from));
            let turned = rounded(width + degrees, 0);
            let message = format!(
                "from {word} {from} to {to} the time differences show a turn of about {turned}°: the table may have slipped"
            );
            Finding::new(Code::TableSlipped, message)
        }
        Outlier::Level {
            step,
            series,
            decibels,
        } => Finding::new(
            Code::LevelOutlier,
            format!(
                "{} is {decibels:+.1} dB off its neighbours",
                label(step, series)
            ),
        ),
        Outlier::Onset {
            step,
            series,
            seconds,
        } => {
            let (label, ms) = (label(step, series), 1e3 * seconds);
            Finding::new(
                Code::OnsetOutlier,
                format!("{label} arrives {ms:+.2} ms off its neighbours"),
            )
        }
    };
    outliers::find(&angles, &series.iter().map(line).collect::<Vec<_>>())
        .into_iter()
        .map(finding)
        .collect()
}
