//! Finds out whether all the answers in a folder were given to the same sound.
//!
//! The unit that is compared is the part of a sitting, since the rig may have changed before a
//! listener resumes.

use std::fmt;

use super::journal::{ListenerJournal, SittingPart, SittingStart};
use crate::finding::{Code, Finding};
use crate::stats::rounded;

/// Levels within this many dB count as equal. That is less than a listener hears, and more than a
/// repeated calibration changes.
const SAME_LEVEL_DB: f64 = 0.3;

/// A part of a sitting whose answers count in the statistics.
#[derive(Clone, Copy)]
pub struct CountedPart<'a> {
    pub listener: &'a str,
    pub part: &'a SittingPart,
    /// The number of this listener's parts that count.
    listener_parts: usize,
}

pub fn counted_parts(journals: &[ListenerJournal]) -> Vec<CountedPart<'_>> {
    let mut all = Vec::new();
    for journal in journals {
        let parts: Vec<&SittingPart> = journal.state.counted_parts().collect();
        all.extend(parts.iter().map(|part| CountedPart {
            listener: &journal.state.listener,
            part,
            listener_parts: parts.len(),
        }));
    }
    all
}

/// Says whose parts these are, such as `listeners a, b (trials 1 to 20)`. The trials are named
/// unless all of a listener's parts are among them.
pub fn whose(parts: &[CountedPart]) -> String {
    let mut names = Vec::new();
    for of_listener in parts.chunk_by(|a, b| a.listener == b.listener) {
        let first = of_listener[0];
        if of_listener.len() == first.listener_parts {
            names.push(first.listener.to_owned());
            continue;
        }
        let ranges: Vec<String> = of_listener
            .iter()
            .map(|counted| &counted.part.trials)
            .map(|trials| format!("{} to {}", trials.start + 1, trials.end))
            .collect();
        names.push(format!(
            "{} (trials {})",
            first.listener,
            ranges.join(" and ")
        ));
    }
    let plural = if names.len() == 1 { "" } else { "s" };
    format!("listener{plural} {}", names.join(", "))
}

/// A finding for each aspect in which these parts differ.
pub fn among(parts: &[CountedPart]) -> Vec<Finding> {
    let mut findings = Vec::new();
    for aspect in Aspect::ALL {
        let groups = aspect.groups(parts);
        if groups.len() > 1 {
            let message = format!(
                "the statistics pool sittings that differ in {aspect}: {}",
                aspect.describe_groups(&groups)
            );
            findings.push(Finding::new(Code::SittingsDiffer, message));
        }
    }
    findings
}

/// A warning for each aspect in which a sitting that starts differs from the `earlier` parts.
pub fn from_earlier(start: &SittingStart, earlier: &[CountedPart]) -> Vec<Finding> {
    let mut warnings = Vec::new();
    for aspect in Aspect::ALL {
        let mut unlike = earlier.to_vec();
        unlike.retain(|other| aspect.differs(start, &other.part.start));
        if let Some(now) = aspect.describe(start)
            && !unlike.is_empty()
        {
            let message = format!(
                "this sitting differs from earlier ones in {aspect}, and the report will pool them: {now} now; {}",
                aspect.describe_groups(&aspect.groups(&unlike))
            );
            warnings.push(Finding::new(Code::SittingsDiffer, message));
        }
    }
    warnings
}

/// What may differ between the sittings of one folder. The folder refuses all other changes.
#[derive(Clone, Copy)]
enum Aspect {
    Datasets,
    Equaliser,
    Level,
    RouteMatch,
    SpeakerTrims,
}

impl Aspect {
    const ALL: [Self; 5] = [
        Self::Datasets,
        Self::Equaliser,
        Self::Level,
        Self::RouteMatch,
        Self::SpeakerTrims,
    ];

    /// Whether two starts are known to differ in this aspect.
    fn differs(self, a: &SittingStart, b: &SittingStart) -> bool {
        match (self, a.setup.as_ref().zip(b.setup.as_ref())) {
            (Self::Datasets, _) => !a.has_datasets_of(b),
            (Self::Level, _) => match a.level_db_spl.zip(b.level_db_spl) {
                Some((a, b)) => levels_differ(a.0, b.0),
                None => levels_differ(a.mean_gain_db(), b.mean_gain_db()),
            },
            (_, None) => false,
            (Self::Equaliser, Some((a, b))) => a.equaliser != b.equaliser,
            (Self::RouteMatch, Some((a, b))) => a.matched != b.matched,
            (Self::SpeakerTrims, Some((a, b))) => {
                let mut pairs = a.trims_db.iter().zip(&b.trims_db);
                pairs.any(|(a, b)| levels_differ(*a, *b))
            }
        }
    }

    /// What a start has in this aspect, if its journal says so.
    fn describe(self, start: &SittingStart) -> Option<String> {
        let setup = start.setup.as_ref();
        Some(match self {
            Self::Datasets => format!(
                "{} with the fingerprint {}",
                start.dataset_names().unwrap_or("no dataset".into()),
                start.fingerprint().unwrap_or("unknown".into())
            ),
            Self::Equaliser => match &setup?.equaliser {
                Some(checksum) => format!("the equaliser with the checksum {checksum}"),
                None => "no equaliser".into(),
            },
            Self::Level => {
                let gain = rounded(start.mean_gain_db(), 1);
                match start.level_db_spl {
                    Some(level) => format!("{level} dB SPL at a gain of {gain} dB"),
                    None => format!("an unknown sound level at a gain of {gain} dB"),
                }
            }
            Self::RouteMatch if setup?.matched? => "matched".into(),
            Self::RouteMatch => "not matched".into(),
            Self::SpeakerTrims => format!("{:?} dB", setup?.trims_db),
        })
    }

    /// Sorts the parts into groups within which no two differ. Parts of which this aspect is not
    /// known are left out.
    fn groups<'a>(self, parts: &[CountedPart<'a>]) -> Vec<Vec<CountedPart<'a>>> {
        let mut groups: Vec<Vec<CountedPart>> = Vec::new();
        for counted in parts {
            let start = &counted.part.start;
            if self.describe(start).is_none() {
                continue;
            }
            let is_alike = |other: &CountedPart| !self.differs(start, &other.part.start);
            match groups.iter_mut().find(|group| group.iter().all(is_alike)) {
                Some(group) => group.push(*counted),
                None => groups.push(vec![*counted]),
            }
        }
        groups
    }

    fn describe_groups(self, groups: &[Vec<CountedPart>]) -> String {
        let describe = |group: &Vec<CountedPart>| {
            let what = self.describe(&group[0].part.start)?;
            Some(format!("{what} for {}", whose(group)))
        };
        let descriptions: Vec<String> = groups.iter().filter_map(describe).collect();
        descriptions.join("; ")
    }
}

impl fmt::Display for Aspect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Datasets => "the datasets",
            Self::Equaliser => "the headphone equaliser",
            Self::Level => "the level",
            Self::RouteMatch => "the match of the routes",
            Self::SpeakerTrims => "the loudspeakers' trims",
        })
    }
}

fn levels_differ(a_db: f64, b_db: f64) -> bool {
    (a_db - b_db).abs() > SAME_LEVEL_DB
}
