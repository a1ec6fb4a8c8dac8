//! The journal of one listener: their order of trials, each start of their sitting, and each answer.
//!
//! A journal begins with the listener's whole order, so a sitting resumes alike in any later version.

use std::collections::{BTreeMap, BTreeSet};

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::trial::{Record, Step};
use crate::formats::journal_folder::{Journal, JournalState};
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
    /// The checksum of each dataset, by its path.
    pub datasets: BTreeMap<String, String>,
    /// The gain of each condition.
    pub gains_db: Vec<f64>,
    pub level_db_spl: Option<DbSpl>,
}

impl SittingStart {
    /// Whether both use the same datasets, wherever their files are.
    pub fn has_datasets_of(&self, other: &Self) -> bool {
        BTreeSet::from_iter(self.datasets.values()) == BTreeSet::from_iter(other.datasets.values())
    }
}

/// What the entries of a listener's journal add up to.
#[derive(Default)]
pub struct ListenerHistory {
    /// Empty if the journal has no intact line.
    pub listener: String,
    pub steps: Vec<Step>,
    pub starts: Vec<SittingStart>,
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
            Entry::Start(start) => self.starts.push(start),
            Entry::Trial(record) => {
                self.listener.clone_from(&record.listener);
                // If a line of a staircase is lost, the trials after it are dropped and done again.
                let past = self.answered.entry(record.index).or_default();
                if record.turn == past.len() {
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
