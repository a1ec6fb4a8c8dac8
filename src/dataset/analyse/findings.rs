//! Puts into words what is wrong with a dataset: mirrored ears, silent receivers and outliers.

use std::collections::HashMap;

use super::response::AnalysedResponse;
use crate::analysis::figures::usable;
use crate::analysis::outliers::{self, MeasuredSource, Outlier};
use crate::finding::{Code, Finding};
use crate::formats::sofa::{Catalogue, Series, SeriesAxis};
use crate::geometry::Yaw;
use crate::stats::rounded;
use crate::units::{Milliseconds, Seconds};

/// At most this many findings of one code are listed. The rest are only counted.
const MOST_LISTED: usize = 20;

/// The findings, sorted by their codes. The `responses` may be only a part of the file.
pub fn findings(catalogue: &Catalogue, responses: &[AnalysedResponse]) -> Vec<Finding> {
    let observations: Vec<MeasuredSource> = responses
        .iter()
        .map(|response| MeasuredSource {
            bearing: catalogue.entries[response.entry].direction_from_head(),
            band: usable::band(&response.speaker),
            figures: &response.figures,
        })
        .collect();

    let mut findings = Vec::new();
    if catalogue.has_directions {
        findings.extend(mirrored(&observations));
    }
    findings.extend(
        responses
            .iter()
            .filter_map(|response| silent(catalogue, response)),
    );

    let entries = responses.iter().map(|response| response.entry);
    let by_entry: HashMap<usize, MeasuredSource> = entries.zip(observations).collect();
    if let Some(rotation) = Rotation::of(catalogue, &by_entry) {
        findings.extend(rotation.outliers(&by_entry));
    }

    findings.sort_by_cached_key(|finding| finding.code.to_string());
    shortened(&findings)
}

fn mirrored(observations: &[MeasuredSource]) -> Option<Finding> {
    let [wrong, total] = outliers::mirrored(observations)?;
    let message = format!(
        "it looks mirrored: {wrong} of {total} sources to one side reach the far ear first. Its ears are \
         exchanged, or its angles count clockwise. The figures are those of the file as it is"
    );
    Some(Finding::new(Code::Mirrored, message))
}

fn silent(catalogue: &Catalogue, response: &AnalysedResponse) -> Option<Finding> {
    let receivers = &response.figures.receivers;
    if receivers.iter().all(|receiver| receiver.onset.is_some()) {
        return None;
    }
    let message = format!(
        "a receiver is silent for {}",
        named(catalogue, response.entry)
    );
    Some(Finding::new(Code::Silent, message))
}

/// An entry's angles, and its loudspeaker's name if that has one.
fn named(catalogue: &Catalogue, entry: usize) -> String {
    let label = catalogue.label(entry);
    match catalogue.description(entry).name.as_str() {
        "" => label.to_string(),
        name => format!("{label} ({name})"),
    }
}

/// Replaces the end of each long run of one code by a count.
fn shortened(sorted: &[Finding]) -> Vec<Finding> {
    let mut listed = Vec::new();
    for same_code in sorted.chunk_by(|a, b| a.code == b.code) {
        listed.extend(same_code.iter().take(MOST_LISTED).cloned());
        if same_code.len() > MOST_LISTED {
            let message = format!("and {} more of this kind", same_code.len() - MOST_LISTED);
            listed.push(Finding::new(same_code[0].code, message));
        }
    }
    listed
}

/// The analysed entries in the order in which the head turns, or in which the source circles it.
struct Rotation<'a> {
    catalogue: &'a Catalogue,
    /// "yaw" or "azimuth", whichever changes from step to step.
    angle_name: &'static str,
    /// The angle of each step, rising, in degrees.
    angles: Vec<f64>,
    /// For each loudspeaker, its entry at each step.
    entries: Vec<Vec<usize>>,
}

impl<'a> Rotation<'a> {
    /// Takes the loudspeakers that have been analysed, and the steps at which all of them have been.
    /// Gives `None` if there is no such step, or if the file's responses are not ordered by an angle.
    fn of(catalogue: &'a Catalogue, analysed: &HashMap<usize, MeasuredSource>) -> Option<Self> {
        let arranged = catalogue.series();
        let angle_name = match arranged.along {
            SeriesAxis::Yaw => "yaw",
            SeriesAxis::Azimuth => "azimuth",
            SeriesAxis::Number => return None,
        };
        let is_analysed = |entry: &usize| analysed.contains_key(entry);
        let speakers: Vec<&Series> = arranged
            .series
            .iter()
            .filter(|series| series.entries.iter().any(is_analysed))
            .collect();
        let is_complete = |step: &usize| {
            speakers
                .iter()
                .all(|series| is_analysed(&series.entries[*step]))
        };
        let steps: Vec<usize> = (0..arranged.steps.len()).filter(is_complete).collect();
        if speakers.is_empty() || steps.is_empty() {
            return None;
        }

        let entries_of = |series: &Series| steps.iter().map(|step| series.entries[*step]).collect();
        Some(Self {
            catalogue,
            angle_name,
            angles: steps.iter().map(|step| arranged.steps[*step]).collect(),
            entries: speakers.into_iter().map(entries_of).collect(),
        })
    }

    fn outliers(&self, analysed: &HashMap<usize, MeasuredSource>) -> Vec<Finding> {
        let mut series: Vec<Vec<MeasuredSource>> = Vec::new();
        for entries in &self.entries {
            series.push(entries.iter().map(|entry| analysed[entry]).collect());
        }
        outliers::find(&self.angles, &series)
            .into_iter()
            .map(|outlier| self.describe(outlier))
            .collect()
    }

    fn describe(&self, outlier: Outlier) -> Finding {
        let name = self.angle_name;
        match outlier {
            Outlier::Angle { step, degrees } => {
                let stated = Yaw::from(self.angles[step]);
                let apparent = Yaw::from((self.angles[step] + degrees).round());
                let message = format!(
                    "{name} {stated} sounds like {name} {apparent}, by its time differences"
                );
                Finding::new(Code::WrongAngle, message)
            }
            Outlier::Slip { step, degrees } => {
                let steps = self.angles.len();
                let from = self.angles[(step + steps - 1) % steps];
                let to = self.angles[step];
                let turned = rounded((to - from).rem_euclid(360.0) + degrees, 0);
                let message = format!(
                    "from {name} {} to {} the time differences show a turn of about {turned}°: the table may have slipped",
                    Yaw::from(from),
                    Yaw::from(to)
                );
                Finding::new(Code::TableSlipped, message)
            }
            Outlier::Level {
                step,
                series,
                decibels,
            } => {
                let label = named(self.catalogue, self.entries[series][step]);
                let message = format!("{label} is {decibels:+.1} dB off its neighbours");
                Finding::new(Code::LevelOutlier, message)
            }
            Outlier::Onset {
                step,
                series,
                seconds,
            } => {
                let label = named(self.catalogue, self.entries[series][step]);
                let delay = Milliseconds::from(Seconds(seconds));
                let message = format!("{label} arrives {delay:+.2} ms off its neighbours");
                Finding::new(Code::OnsetOutlier, message)
            }
        }
    }
}
