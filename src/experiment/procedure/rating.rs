//! Multi-stimulus rating against a reference, with that reference and anchors hidden among the
//! sounds (Satongar 2016, after ITU-R BS.1534).

use serde_json::json;

use super::{Procedure, groups};
use crate::error::Result;
use crate::experiment::design::Design;
use crate::experiment::figures;
use crate::experiment::file::Role;
use crate::experiment::screen::Field;
use crate::experiment::simulated::Listener;
use crate::experiment::study::{Results, Study, grouped, number, over_listeners};
use crate::experiment::trial::{
    Interval, Manner, Record, Response, Step, Task, Trial, Values, values,
};
use crate::finding::Code;

const LETTERS: &str = "ABCDEFGHIJKLMNOPQRSTUVWXYZ";

/// BS.1534 doubts a listener who misses the hidden reference by more than this share of the scale,
/// in more than this share of the trials.
const SCREENING: (f64, f64) = (0.1, 0.15);

/// A simulated listener goes two thirds of the scale for a colouration of so many dB.
const SIMULATED_DB: f64 = 5.0;

pub struct Rating;

fn deserved(design: &Design) -> f64 {
    design
        .file
        .rating
        .reference_rating
        .unwrap_or(design.file.rating.scale[0])
}

impl Procedure for Rating {
    /// Its first condition is the reference, and the others are rated.
    fn tasks(&self, design: &Design) -> Result<Vec<Task>> {
        let (settings, mut tasks) = (&design.file.rating, Vec::new());
        let mut attributes: Vec<Option<String>> =
            settings.attributes.iter().cloned().map(Some).collect();
        attributes.resize(attributes.len().max(1), None);
        for group in groups::of(design) {
            let refuse = |why: String| {
                design.blame(
                    design.conditions[group.tests[0]].row,
                    "group",
                    format!("the group `{}` {why}", group.name),
                )
            };
            let reference = group
                .reference
                .ok_or_else(|| refuse("has no condition with role = \"reference\"".into()))?;
            let hidden = Vec::from_iter(settings.hidden_reference.then_some(reference));
            let conditions = [&[reference], &group.tests[..], &group.anchors, &hidden].concat();
            if conditions.len() > 1 + LETTERS.len() {
                return Err(refuse(format!(
                    "has more than {} sounds to rate at once",
                    LETTERS.len()
                )));
            }
            tasks.extend(attributes.iter().map(|attribute| {
                Task {
                    block: group.name.clone(),
                    name: attribute
                        .iter()
                        .fold(group.name.clone(), |name, own| format!("{name}: {own}")),
                    conditions: conditions.clone(),
                    attribute: attribute.clone(),
                }
            }));
        }
        match tasks.is_empty() {
            true => Err(design.blame(0, "role", "there is no condition to rate")),
            false => Ok(tasks),
        }
    }

    fn trial(
        &self,
        design: &Design,
        step: &Step,
        past: &[Record],
        random: &mut fastrand::Rng,
    ) -> Option<Trial> {
        let (settings, mut conditions) = (&design.file.rating, step.task.conditions.clone());
        random.shuffle(&mut conditions[1..]);
        let labels = ["Reference"]
            .into_iter()
            .chain(LETTERS.split_inclusive(|_| true));
        let intervals: Vec<Interval> = labels
            .zip(conditions)
            .map(|(label, own)| Interval::of(label, own))
            .collect();
        let field = |own: &Interval| Field::Scale {
            label: own.label.clone(),
            range: settings.scale,
            step: settings.step,
            ends: settings.ends.clone(),
        };
        past.is_empty().then(|| Trial {
            fields: intervals[1..].iter().map(field).collect(),
            manner: Manner::OnDemand,
            question: "How different is each sound from the reference?".into(),
            attribute: step.task.attribute.clone(),
            intervals,
            ..Trial::default()
        })
    }

    fn score(&self, _: &Design, trial: &Trial, response: &Response) -> Values {
        let hidden = trial.intervals[1..]
            .iter()
            .position(|own| own.condition == trial.intervals[0].condition);
        hidden.map_or(Values::new(), |own| {
            values([("hidden_reference", response.answer[own])])
        })
    }

    fn simulate(&self, design: &Design, trial: &Trial, listener: &mut Listener) -> Vec<f64> {
        let ([low, high], same) = (design.file.rating.scale, deserved(design));
        let far = if high - same >= same - low { high } else { low };
        let condition = |own: &Interval| &design.conditions[own.condition];
        let rating = |own: &Interval| {
            let colouration =
                listener.colouration(condition(own), Some(condition(&trial.intervals[0])));
            (same + (far - same) * (1.0 - (-colouration / SIMULATED_DB).exp())).clamp(low, high)
        };
        trial.intervals[1..].iter().map(rating).collect()
    }

    fn evaluate(&self, study: &Study, results: &mut Results) -> Result<()> {
        let (design, scale) = (&study.design, study.design.file.rating.scale);
        for (listener, records) in study.by(|own| own.listener.clone()) {
            let hidden = records
                .iter()
                .filter_map(|own| own.values.get("hidden_reference"));
            let missed = hidden
                .filter(|own| (*own - deserved(design)).abs() > SCREENING.0 * (scale[1] - scale[0]))
                .count();
            if missed as f64 > SCREENING.1 * records.len() as f64 {
                let message = format!(
                    "listener {listener} missed the hidden reference in {missed} of {} trials, and is still counted",
                    records.len()
                );
                results.find(Code::ReferenceMissed, message);
            }
        }

        results.page.heading("Ratings").text(
            "Low and high bound the 95 % interval: over the listeners' means, or over the repeats of a single listener. ratings.csv has every rating.",
        );
        let (mut rows, mut charts) = (Vec::new(), Vec::new());
        for (name, records) in study.by(|own| own.step.task.name.clone()) {
            let ratings = records.iter().flat_map(|own| {
                let pairs = own.presented.iter().skip(1).zip(&own.answer);
                pairs.map(|(condition, rating)| (*condition, own.listener.as_str(), *rating))
            });
            let mut estimates = Vec::new();
            for (index, all) in grouped(ratings, |own| own.0) {
                let (condition, (mean, interval)) = (
                    &design.conditions[index],
                    over_listeners(all.iter().map(|own| (own.1, own.2))),
                );
                let role = match condition.role {
                    Role::Test => "test",
                    Role::Reference => "reference",
                    Role::Anchor => "anchor",
                };
                estimates.push((role.to_owned(), (mean, interval)));
                rows.push(vec![
                    ("group", json!(name)),
                    ("number", json!(estimates.len())),
                    ("condition", json!(condition.label)),
                    ("ratings", json!(all.len())),
                    ("mean", number(mean, 2)),
                    ("low", number(interval.map(|own| own.low), 2)),
                    ("high", number(interval.map(|own| own.high), 2)),
                ]);
            }
            charts.push(figures::chart(&name, "Rating", estimates, &scale));
        }
        results.figure("ratings", figures::sheet(charts))?;
        results.table("conditions", rows);
        Ok(())
    }
}
