//! The answers as tidy tables.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::folder::Journal;
use super::procedure::Kind;
use super::study::Study;
use super::trial::Record;
use crate::error::Result;
use crate::formats::csv::{self, number};

/// Every table begins with these, so that they join.
const KEYS: [&str; 4] = ["listener", "simulated", "trial", "training"];

/// Of a trial's condition. They are empty where its intervals differ in them.
const FACTS: [&str; 10] = [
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

/// R and pandas both read these as logical values.
fn truth(value: bool) -> String {
    if value { "TRUE" } else { "FALSE" }.into()
}

/// Each trial with its cells for [`KEYS`].
fn trials(study: &Study) -> impl Iterator<Item = (Vec<String>, &Record)> {
    let keyed = |(n, own): (usize, &Record)| {
        vec![
            own.listener.clone(),
            truth(study.realness.is_simulated()),
            (n + 1).to_string(),
            truth(own.step.is_training()),
        ]
    };
    let numbered = study
        .journals
        .iter()
        .flat_map(|own| Journal::records(own).enumerate());
    numbered.map(move |own| (keyed(own), own.1))
}

fn facts(study: &Study, conditions: &[usize]) -> Vec<String> {
    let of = |index: &usize| {
        let own = &study.design.conditions[*index];
        let [x, y]: [f64; 2] = own.position.into();
        [
            own.name.clone(),
            own.route.to_string(),
            truth(own.worn),
            number(x),
            number(y),
            number(own.azimuth),
            own.stimulus.clone(),
            truth(own.anechoic),
            own.processing.clone(),
            own.feeds.clone(),
        ]
    };
    let all: Vec<[String; 10]> = conditions.iter().map(of).collect();
    let shared = |n: usize| {
        all.first()
            .filter(|first| all.iter().all(|own| own[n] == first[n]))
            .map(|own| own[n].clone())
    };
    (0..FACTS.len())
        .map(|n| shared(n).unwrap_or_default())
        .collect()
}

/// Returns the files, of which the first is `trials.csv`.
pub fn write(study: &Study, folder: &Path) -> Result<Vec<PathBuf>> {
    let (design, mut written) = (&study.design, Vec::new());
    let mut write =
        |name: &str, columns: &[&[&str]], rows: &mut dyn Iterator<Item = Vec<String>>| {
            written.push(folder.join(name));
            csv::write(
                &folder.join(name),
                &[&KEYS[..], &columns.concat()].concat(),
                rows,
            )
        };
    let label = |index: &usize| design.conditions[*index].label.clone();

    let names: BTreeSet<&str> = trials(study)
        .flat_map(|(_, own)| own.values.keys())
        .map(String::as_str)
        .collect();
    let names: Vec<&str> = names.into_iter().collect();
    let row = |(keys, own): (Vec<String>, &Record)| {
        let step = &own.step;
        let first = vec![
            design.file.procedure.to_string(),
            step.task.block.clone(),
            step.task.name.clone(),
            step.repeat.to_string(),
            (own.index + 1).to_string(),
        ];
        let answer = vec![
            own.presented
                .iter()
                .map(label)
                .collect::<Vec<_>>()
                .join(" | "),
            own.answer
                .iter()
                .map(f64::to_string)
                .collect::<Vec<_>>()
                .join(" | "),
            number(own.seconds),
            own.plays.to_string(),
            own.time.strftime("%Y-%m-%dT%H:%M:%S%.3fZ").to_string(),
            own.flags.join(" "),
        ];
        let values = names
            .iter()
            .map(|name| number(own.values.get(*name).copied()))
            .collect();
        [keys, first, facts(study, &own.presented), answer, values].concat()
    };
    let columns = [
        &["procedure", "block", "condition", "repeat", "run"][..],
        &FACTS,
        &["presented", "answer", "seconds", "plays", "time", "flags"],
        &names,
    ];
    write("trials.csv", &columns, &mut trials(study).map(row))?;

    match design.file.procedure {
        Kind::Pointing => {
            let mut rows = trials(study).flat_map(|(keys, own)| {
                own.track.iter().map(move |pose| {
                    keys.iter()
                        .cloned()
                        .chain((0..7).map(|n| number(pose.get(n).copied())))
                        .collect()
                })
            });
            write(
                "tracks.csv",
                &[&["seconds", "yaw", "pitch", "roll", "x", "y", "z"]],
                &mut rows,
            )?;
        }
        Kind::Rating => {
            let mut rows = trials(study).flat_map(|(keys, own)| {
                own.presented
                    .iter()
                    .skip(1)
                    .zip(&own.answer)
                    .map(move |(index, rating)| {
                        let first = vec![
                            own.step.task.block.clone(),
                            own.step.task.attribute.clone().unwrap_or_default(),
                            label(index),
                        ];
                        [
                            keys.clone(),
                            first,
                            facts(study, &[*index]),
                            vec![number(*rating)],
                        ]
                        .concat()
                    })
            });
            write(
                "ratings.csv",
                &[&["group", "attribute", "condition"], &FACTS, &["rating"]],
                &mut rows,
            )?;
        }
        _ => {}
    }
    Ok(written)
}
