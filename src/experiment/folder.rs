//! The folder of an experiment: a manifest that says what was run, and a journal for each listener.

use std::fs;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::design::{Condition, Design};
use super::journal::{Entry, ListenerHistory, ListenerJournal, SimulationFlags, SittingStart};
use super::prepared::PreparedExperiment;
use super::study::Study;
use super::trial::Step;
use super::warning_log::WarningLog;
use super::{differences, procedure};
use crate::error::{Error, Result};
use crate::files;
use crate::formats::journal_folder::{JournalFolder, Manifest, ManifestFault};
use crate::progress::Progress;

/// The subfolder that holds the journals.
const JOURNALS: &str = "listeners";

/// Either of these files marks a folder as that of an experiment.
pub const FOLDER_MARKERS: [&str; 2] = [ExperimentManifest::FILE, ExperimentManifest::LOCK_FILE];

/// Whether an experiment keeps the file or subfolder of this name.
pub fn is_kept_in_folder(name: &str) -> bool {
    FOLDER_MARKERS.contains(&name) || name == JOURNALS
}

#[derive(Serialize, Deserialize)]
struct ExperimentManifest {
    format: u64,
    #[serde(flatten)]
    simulation: SimulationFlags,
    /// The text of the experiment file.
    text: String,
    /// The checksum of each stimulus that is a sound file.
    stimuli: Vec<Option<u32>>,
    conditions: Vec<Condition>,
}

impl Manifest for ExperimentManifest {
    const FILE: &str = "experiment.json";
    const LOCK_FILE: &str = "experiment.lock";
    const FORMAT: u64 = 1;
    const MAX_BYTES: u64 = 16 << 20;

    fn explain(_: ManifestFault) -> String {
        "it is damaged, or from a later aurig".into()
    }
}

impl ExperimentManifest {
    fn new(experiment: &PreparedExperiment, simulation: SimulationFlags) -> Self {
        Self {
            format: Self::FORMAT,
            simulation,
            text: experiment.design.source.text.clone(),
            stimuli: experiment
                .stimuli
                .iter()
                .map(|stimulus| stimulus.checksum)
                .collect(),
            conditions: experiment.design.conditions.clone(),
        }
    }

    /// The design as it was stored. Errors name the manifest in `folder`.
    fn design(&self, folder: &Path) -> Result<Design> {
        let design = Design::parse(&folder.join(Self::FILE), &self.text, procedure::rules)?;
        Ok(Design {
            conditions: self.conditions.clone(),
            ..design
        })
    }

    /// Whether both experiment files have the same settings. Their comments and layout may differ.
    fn has_settings_of(&self, other: &Self, folder: &Path) -> Result<bool> {
        let are_equal = self.design(folder)?.file == other.design(folder)?.file;
        // A `nan` in a key that is never used is not equal to itself, so the text counts too.
        Ok(are_equal || self.text == other.text)
    }

    /// Why the answers of `new` cannot be added to those of this experiment, if they cannot.
    fn conflict_with(&self, new: &Self, folder: &Path) -> Result<Option<String>> {
        if self.simulation != new.simulation {
            return Ok(Some(format!(
                "holds answers of {}",
                self.simulation.describe()
            )));
        }
        if !self.has_settings_of(new, folder)? {
            return Ok(Some(
                "holds another experiment, or the file has changed".into(),
            ));
        }
        if self.stimuli != new.stimuli {
            return Ok(Some("was begun with other sound files".into()));
        }
        let mut pairs = self.conditions.iter().zip(&new.conditions);
        let changed = pairs.find(|(stored, new)| stored.feeds != new.feeds);
        Ok(changed
            .map(|(stored, _)| format!("was begun with other loudspeakers for `{}`", stored.label)))
    }
}

/// The folder while a sitting has locked it.
pub struct ExperimentFolder(JournalFolder<ExperimentManifest>);

impl ExperimentFolder {
    /// Creates the folder if need be. Fails if it holds answers that belong to another experiment.
    pub fn open(
        path: &Path,
        experiment: &PreparedExperiment,
        simulation: SimulationFlags,
    ) -> Result<Self> {
        files::create_folder(&path.join(JOURNALS))?;
        let folder = JournalFolder::<ExperimentManifest>::lock(path)?;
        let has_answers = read_journals(path)?.iter().any(may_hold_answers);

        let manifest = ExperimentManifest::new(experiment, simulation);
        let conflict = match folder.read_manifest()? {
            Some(stored) => stored.conflict_with(&manifest, path)?,
            None => Some(format!("has lost its {}", ExperimentManifest::FILE)),
        };
        if let Some(why) = conflict {
            if has_answers {
                let error = Error::input(format!("{} {why}", path.display()));
                return Err(error.help("give another folder with --out"));
            }
            // Without an answer there is nothing to mix up, so the folder starts anew.
            for journal in journal_paths(path) {
                fs::remove_file(&journal).map_err(|why| Error::unwritable(&journal, &why))?;
            }
            folder.write_manifest(&manifest)?;
        }
        Ok(Self(folder))
    }

    /// Finds or creates a listener's journal, and notes in it that a sitting starts. Warns if the
    /// sitting will not sound as the earlier ones did.
    ///
    /// `order` gives the steps of a new listener. It is told how many listeners came before.
    pub fn begin_sitting(
        &self,
        listener: &str,
        experiment: &PreparedExperiment,
        order: impl FnOnce(usize) -> Vec<Step>,
        warnings: &WarningLog,
    ) -> Result<ListenerJournal> {
        let journals = read_journals(self.0.path())?;
        let rank = journals
            .iter()
            .filter(|journal| !journal.state.listener.is_empty())
            .count();
        let start = experiment.sitting_start(warnings.take_new());
        let differences = differences::from_earlier(&start, &differences::counted_parts(&journals));
        let known = journals
            .into_iter()
            .find(|journal| journal.state.listener == listener);
        let mut journal = match known {
            Some(journal) => journal,
            None => {
                let mut journal = ListenerJournal::read(&self.free_journal_path(rank + 1))?;
                journal.append(Entry::Order {
                    listener: listener.to_owned(),
                    steps: order(rank),
                })?;
                journal
            }
        };

        require_resumable(&journal.state, &experiment.design, &start)?;
        for difference in differences {
            warnings.warn(difference.code, difference.message);
        }
        journal.append(Entry::Start(start))?;
        Ok(journal)
    }

    /// The first path that does not exist, from that of the journal with this number.
    fn free_journal_path(&self, mut number: usize) -> PathBuf {
        loop {
            let path = self
                .0
                .path()
                .join(JOURNALS)
                .join(format!("{number:04}.jsonl"));
            if !path.exists() {
                return path;
            }
            number += 1;
        }
    }
}

/// A damaged line may have been an answer.
fn may_hold_answers(journal: &ListenerJournal) -> bool {
    journal.state.records().next().is_some() || journal.damaged_lines() > 0
}

fn require_resumable(
    history: &ListenerHistory,
    design: &Design,
    start: &SittingStart,
) -> Result<()> {
    let listener = &history.listener;
    let count = design.conditions.len();
    if history.steps.is_empty() || history.steps.iter().any(|step| !step.task.fits(count)) {
        let error = Error::input(format!(
            "the order of listener {listener} is damaged, so the sitting cannot go on"
        ));
        return Err(error.help("its answers still count in the report"));
    }

    let mut answered = history.parts.iter().filter(|part| !part.trials.is_empty());
    if let Some(earlier) = answered.find(|part| !part.start.has_datasets_of(start)) {
        let names: Vec<&str> = earlier.start.datasets.keys().map(String::as_str).collect();
        let error = Error::input(format!("listener {listener} began with other datasets"));
        return Err(error.help(format!(
            "those were: {}, as they were on {}; give them again, or begin anew with another --listener",
            names.join(", "),
            earlier.start.time.strftime("%Y-%m-%d at %H:%M UTC")
        )));
    }
    Ok(())
}

/// Reads all that a folder holds. A sitting may be running in it meanwhile.
pub fn read_study(path: &Path) -> Result<Study> {
    let folder = JournalFolder::<ExperimentManifest>::for_reading(path);
    let Some(manifest) = folder.read_manifest()? else {
        let error = Error::input(format!("{} holds no experiment", path.display()));
        return Err(error.help("give the --out folder of `aurig experiment run`"));
    };
    Ok(Study {
        design: manifest.design(path)?,
        simulation: manifest.simulation,
        journals: read_journals(path)?,
    })
}

fn read_journals(folder: &Path) -> Result<Vec<ListenerJournal>> {
    journal_paths(folder)
        .iter()
        .map(|path| ListenerJournal::read(path))
        .collect()
}

/// The journals are numbered, so this is the order in which the listeners came.
fn journal_paths(folder: &Path) -> Vec<PathBuf> {
    let Ok(entries) = fs::read_dir(folder.join(JOURNALS)) else {
        return Vec::new();
    };
    let mut paths: Vec<PathBuf> = entries.flatten().map(|entry| entry.path()).collect();
    paths.retain(|path| path.extension() == Some("jsonl".as_ref()));
    paths.sort();
    paths
}
