//! The folder of an experiment: what was run, and a journal for each listener.
//!
//! A journal begins with the listener's whole order, so a sitting resumes alike in any later version.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::path::{Path, PathBuf};

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::design::{Condition, Design};
use super::prepared::PreparedExperiment;
use super::trial::{Record, Step};
use crate::error::{Error, Result};
use crate::files;
use crate::formats::append_log::AppendLog;

const FORMAT: u64 = 1;
const MANIFEST: &str = "experiment.json";
const LOCK: &str = "experiment.lock";
const JOURNALS: &str = "listeners";
const LARGEST_MANIFEST: u64 = 16 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct SimulationFlags {
    pub simulated_listener: bool,
    pub simulated_rig: bool,
}

impl SimulationFlags {
    pub fn is_simulated(self) -> bool {
        self.simulated_listener || self.simulated_rig
    }

    pub fn describe(self) -> &'static str {
        match (self.simulated_listener, self.simulated_rig) {
            (true, _) => "simulated listeners",
            (false, true) => "people at a simulated rig, which makes no sound",
            (false, false) => "people at a real rig",
        }
    }
}

#[derive(Serialize, Deserialize)]
pub struct Manifest {
    format: u64,
    #[serde(flatten)]
    pub realness: SimulationFlags,
    /// The experiment file.
    pub text: String,
    /// The checksum of each stimulus that is a file.
    stimuli: Vec<Option<u32>>,
    pub conditions: Vec<Condition>,
}

impl Manifest {
    /// `None` if no experiment has been run there.
    pub fn read(folder: &Path) -> Result<Option<Self>> {
        let path = folder.join(MANIFEST);
        if !path.exists() {
            return Ok(None);
        }
        match serde_json::from_str(&files::read_text(&path, LARGEST_MANIFEST)?) {
            Ok(own @ Self { format: FORMAT, .. }) => Ok(Some(own)),
            _ => Err(Error::unreadable(
                &path,
                "it is damaged, or from a later aurig",
            )),
        }
    }

    pub fn design(&self, folder: &Path) -> Result<Design> {
        let design = Design::parse(&folder.join(MANIFEST), &self.text)?;
        Ok(Design {
            conditions: self.conditions.clone(),
            ..design
        })
    }

    /// Why `now` cannot add its answers. Remarks and layout of the file may change.
    fn objection(&self, now: &Self, folder: &Path) -> Result<Option<String>> {
        let meaning = |own: &Self| own.design(folder).map(|own| format!("{:?}", own.file));
        let mut pairs = self.conditions.iter().zip(&now.conditions);
        Ok(if self.realness != now.realness {
            Some(format!("holds answers of {}", self.realness.describe()))
        } else if meaning(self)? != meaning(now)? {
            Some("holds another experiment, or the file has changed".into())
        } else if self.stimuli != now.stimuli {
            Some("was begun with other sound files".into())
        } else {
            let changed = pairs.find(|(then, now)| then.feeds != now.feeds);
            changed.map(|(own, _)| format!("was begun with other loudspeakers for `{}`", own.label))
        })
    }
}

#[derive(Serialize, Deserialize)]
#[serde(tag = "entry", rename_all = "kebab-case")]
enum Entry {
    Order { listener: String, steps: Vec<Step> },
    Start(Start),
    Trial(Box<Record>),
}

/// Written each time that a sitting starts or resumes.
#[derive(Clone, Serialize, Deserialize)]
pub struct Start {
    pub time: Timestamp,
    /// Each dataset's checksum, by its path.
    pub datasets: BTreeMap<String, String>,
    /// Of each condition.
    pub gains_db: Vec<f64>,
    pub level_db_spl: Option<f64>,
}

pub struct Journal {
    pub listener: String,
    pub steps: Vec<Step>,
    pub starts: Vec<Start>,
    /// By the step's index.
    answered: BTreeMap<usize, Vec<Record>>,
    pub file: AppendLog,
}

impl Journal {
    fn read(path: &Path) -> Result<Self> {
        let mut entries = Vec::new();
        let file = AppendLog::read(path, |own| entries.push(own))?;
        let mut journal = Self {
            listener: String::new(),
            steps: Vec::new(),
            starts: Vec::new(),
            answered: BTreeMap::new(),
            file,
        };
        entries.into_iter().for_each(|own| journal.apply(own));
        Ok(journal)
    }

    /// All of them, in the order in which the listeners came.
    pub fn all(folder: &Path) -> Result<Vec<Self>> {
        paths(folder).iter().map(|own| Self::read(own)).collect()
    }

    fn apply(&mut self, entry: Entry) {
        match entry {
            Entry::Order { listener, steps } => (self.listener, self.steps) = (listener, steps),
            Entry::Start(start) => self.starts.push(start),
            Entry::Trial(record) => {
                self.listener.clone_from(&record.listener);
                // A staircase that has lost a line goes on from there, without what followed.
                let own = self.answered.entry(record.index).or_default();
                if record.turn == own.len() {
                    own.push(*record);
                }
            }
        }
    }

    fn append(&mut self, entry: Entry) -> Result<()> {
        self.file.append(&entry).map(|()| self.apply(entry))
    }

    /// It is on the disk when this returns.
    pub fn store(&mut self, record: Record) -> Result<()> {
        self.append(Entry::Trial(Box::new(record)))
    }

    pub fn past(&self, index: usize) -> &[Record] {
        self.answered.get(&index).map_or(&[], Vec::as_slice)
    }

    pub fn records(&self) -> impl Iterator<Item = &Record> {
        self.answered.values().flatten()
    }
}

fn paths(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder.join(JOURNALS))
        .into_iter()
        .flatten()
        .flatten();
    let journals = entries
        .map(|own| own.path())
        .filter(|own| own.extension() == Some("jsonl".as_ref()));
    let mut paths: Vec<PathBuf> = journals.collect();
    paths.sort();
    paths
}

pub struct Folder {
    path: PathBuf,
    _lock: File,
}

impl Folder {
    pub fn enter(
        path: &Path,
        cast: &PreparedExperiment,
        realness: SimulationFlags,
    ) -> Result<Self> {
        files::create_folder(&path.join(JOURNALS))?;
        let lock = files::lock(path, LOCK)?;
        let now = Manifest {
            format: FORMAT,
            text: cast.design.source.text.clone(),
            stimuli: cast.stimuli.iter().map(|own| own.checksum).collect(),
            conditions: cast.design.conditions.clone(),
            realness,
        };
        let is_unused = Journal::all(path)?
            .iter()
            .all(|own| own.records().next().is_none() && own.file.skipped == 0);
        let why = match Manifest::read(path)? {
            Some(then) => then.objection(&now, path)?,
            None => Some(format!("has lost its {MANIFEST}")),
        };
        match why {
            None => {}
            // Without an answer there is nothing to mix up.
            Some(_) if is_unused => {
                for own in paths(path) {
                    fs::remove_file(&own).map_err(|why| Error::unwritable(&own, &why))?;
                }
                let json = serde_json::to_vec_pretty(&now).map_err(Error::storage)?;
                files::replace(&path.join(MANIFEST), &json)?;
            }
            Some(why) => {
                return Err(Error::input(format!("{} {why}", path.display()))
                    .help("give another folder with --out"));
            }
        }
        Ok(Self {
            path: path.to_owned(),
            _lock: lock,
        })
    }

    /// A new listener's `order` is told how many came before.
    pub fn journal(
        &self,
        listener: &str,
        cast: &PreparedExperiment,
        order: impl FnOnce(usize) -> Vec<Step>,
    ) -> Result<Journal> {
        let all = Journal::all(&self.path)?;
        let rank = all.iter().filter(|own| !own.listener.is_empty()).count();
        let mut journal = match all.into_iter().find(|own| own.listener == listener) {
            Some(known) => known,
            None => {
                let mut names =
                    (rank + 1..).map(|n| self.path.join(JOURNALS).join(format!("{n:04}.jsonl")));
                let mut journal =
                    Journal::read(&names.find(|own| !own.exists()).unwrap_or_default())?;
                journal.append(Entry::Order {
                    listener: listener.to_owned(),
                    steps: order(rank),
                })?;
                journal
            }
        };

        let start = cast.start();
        let checksums = |own: &Start| {
            own.datasets
                .values()
                .cloned()
                .collect::<std::collections::BTreeSet<_>>()
        };
        let then = journal
            .starts
            .last()
            .filter(|_| journal.records().next().is_some());
        let count = cast.design.conditions.len();
        if journal.steps.is_empty() || journal.steps.iter().any(|own| !own.task.fits(count)) {
            let error = Error::input(format!(
                "the order of listener {listener} is damaged, so the sitting cannot go on"
            ));
            return Err(error.help("its answers still count in the report"));
        } else if let Some(then) = then.filter(|own| checksums(own) != checksums(&start)) {
            let names: Vec<&str> = then.datasets.keys().map(String::as_str).collect();
            let error = Error::input(format!("listener {listener} began with other datasets"));
            return Err(error.help(format!("those were: {}", names.join(", "))));
        }
        journal.append(Entry::Start(start))?;
        Ok(journal)
    }
}
