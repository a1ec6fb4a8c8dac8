//! The journal of one listener: their order of trials, each start of their sitting, and each answer.
//!
//! A journal begins with the listener's whole order, so a sitting resumes alike in any later version.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::trial::{Record, Step};
use crate::finding::Finding;
use crate::formats::journal_folder::{Journal, JournalState};
use crate::stats;
use crate::units::DbSpl;

pub type ListenerJournal = Journal<ListenerHistory>;

#[derive(Serialize, Deserialize)]
#[serde(tag = "entry", rename_all = "kebab-case")]
pub enum Entry {
    Order { listener: String, steps: Vec<Step> },
    Start(SittingStart),
    Trial(Box<Record>),
}

/// Written each time that a sitting starts or resumes.
#[derive(Clone, Serialize, Deserialize)]
pub struct SittingStart {
    pub time: Timestamp,
    /// The checksum of each dataset's first responses, by its path.
    pub datasets: BTreeMap<String, String>,
    /// The gain of each condition.
    pub gains_db: Vec<f64>,
    pub level_db_spl: Option<DbSpl>,
    /// `None` in the journals of an earlier aurig, which stored no warnings either.
    #[serde(default)]
    pub setup: Option<Setup>,
    /// The warnings so far that bear on the answers. Later ones are stored with the next trial.
    #[serde(default)]
    pub warnings: Vec<Finding>,
}

/// What decides the sound besides the experiment file and the gains.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Setup {
    /// For each condition, the fingerprints of its datasets. Only a walk has more than one.
    pub fingerprints: Vec<Vec<String>>,
    /// The checksum of the headphone equaliser, if one is heard.
    pub equaliser: Option<String>,
    /// Whether the headphones are matched to the loudspeakers. `None` if no condition uses them.
    pub matched: Option<bool>,
    /// The trim of each of the rig's loudspeakers. It is empty if no condition uses them.
    pub trims_db: Vec<f64>,
}

impl SittingStart {
    /// Whether both use the same datasets, wherever their files are. Without fingerprints, only the
    /// datasets' first responses can be compared.
    pub fn has_datasets_of(&self, other: &Self) -> bool {
        if let (Some(ours), Some(theirs)) = (&self.setup, &other.setup) {
            return ours.fingerprints == theirs.fingerprints;
        }
        BTreeSet::from_iter(self.datasets.values()) == BTreeSet::from_iter(other.datasets.values())
    }

    /// Names the first dataset, and counts the others.
    pub fn dataset_names(&self) -> Option<String> {
        let first = self.datasets.keys().next()?;
        Some(match self.datasets.len() - 1 {
            0 => first.clone(),
            others => format!("{first} and {others} more"),
        })
    }

    /// The fingerprint of the only dataset, or one checksum of the fingerprints of several.
    pub fn fingerprint(&self) -> Option<String> {
        let all = self.setup.as_ref()?.fingerprints.concat();
        let first = all.first()?;
        if all.iter().all(|fingerprint| fingerprint == first) {
            return Some(first.clone());
        }
        Some(format!("{:08x}", crc32fast::hash(all.concat().as_bytes())))
    }

    /// Matching the conditions in loudness leaves this mean as it is, so it follows the overall level.
    pub fn mean_gain_db(&self) -> f64 {
        stats::mean(self.gains_db.iter().copied())
    }
}

/// A sitting from one start to the next.
pub struct SittingPart {
    pub start: SittingStart,
    /// The trials that were answered in this part. They count from the listener's first, which is 0.
    pub trials: Range<usize>,
    /// The warnings of the start and of these trials.
    pub warnings: Vec<Finding>,
    /// Whether any of these trials is not one of the training.
    is_counted: bool,
}

impl SittingPart {
    fn new(start: SittingStart, earlier_trials: usize) -> Self {
        Self {
            trials: earlier_trials..earlier_trials,
            warnings: start.warnings.clone(),
            is_counted: false,
            start,
        }
    }

    fn add(&mut self, record: &Record) {
        self.trials.end += 1;
        self.warnings.extend_from_slice(&record.warnings);
        self.is_counted |= !record.step.is_training();
    }
}

/// What the entries of a listener's journal add up to.
#[derive(Default)]
pub struct ListenerHistory {
    /// Empty if the journal has no intact line.
    pub listener: String,
    pub steps: Vec<Step>,
    pub parts: Vec<SittingPart>,
    /// The answered trials, by the index of their step.
    answered: BTreeMap<usize, Vec<Record>>,
}

impl JournalState for ListenerHistory {
    type Entry = Entry;

    fn apply(&mut self, entry: Entry) {
        match entry {
            Entry::Order { listener, steps } => {
                self.listener = listener;
                self.steps = steps;
            }
            Entry::Start(start) => {
                let earlier_trials = self.records().count();
                self.parts.push(SittingPart::new(start, earlier_trials));
            }
            Entry::Trial(record) => {
                self.listener.clone_from(&record.listener);
                // If a line of a staircase is lost, the trials after it are dropped and done again.
                let past = self.answered.entry(record.index).or_default();
                if record.turn == past.len() {
                    if let Some(part) = self.parts.last_mut() {
                        part.add(&record);
                    }
                    past.push(*record);
                }
            }
        }
    }
}

impl ListenerHistory {
    /// The answered trials of the step with this index.
    pub fn past(&self, index: usize) -> &[Record] {
        self.answered.get(&index).map_or(&[], Vec::as_slice)
    }

    /// The parts whose answers count in the statistics.
    pub fn counted_parts(&self) -> impl Iterator<Item = &SittingPart> {
        self.parts.iter().filter(|part| part.is_counted)
    }

    /// All answered trials, the training included.
    pub fn records(&self) -> impl Iterator<Item = &Record> {
        self.answered.values().flatten()
    }
}

/// Which parts of a sitting were simulated. Sittings that differ in this never share a folder.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct SimulationFlags {
    pub simulated_listener: bool,
    pub simulated_rig: bool,
}

impl SimulationFlags {
    pub fn is_simulated(self) -> bool {
        self.simulated_listener || self.simulated_rig
    }

    /// Says who gave the answers.
    pub fn describe(self) -> &'static str {
        if self.simulated_listener {
            "simulated listeners"
        } else if self.simulated_rig {
            "people at a simulated rig, which makes no sound"
        } else {
            "people at a real rig"
        }
    }
}
