//! A run folder, which one process at a time may hold.
//!
//! ```text
//! run.json                   the format number, and the setup and calibration that the takes share
//! rig-copy.toml, sweep.wav   the rig file as last used, and the sweep that it plays
//! journal.jsonl              plans, takes, refusals, and the table's angle
//! takes/x0y0/yaw30-2.wav     the microphones' recording of an accepted take
//! x0y0.sofa                  the dataset of one position
//! ```

use std::fs;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::history::History;
use super::journal::{Entry, Take};
use crate::error::{Error, Result};
use crate::files;
use crate::finding::Code;
use crate::formats::journal_folder::{Journal, JournalFolder, Manifest};
use crate::formats::sound::{self, Sound};
use crate::geometry::Position;
use crate::progress::Progress;
use crate::rig::calibration::Corrections;
use crate::rig::{Rig, Setup};
use crate::turntable::{TableLog, TableState};

const JOURNAL: &str = "journal.jsonl";
const RIG_COPY: &str = "rig-copy.toml";
const SWEEP: &str = "sweep.wav";
const TAKES: &str = "takes";

#[derive(Serialize, Deserialize)]
struct RunManifest {
    format: u64,
    setup: Setup,
    corrections: Corrections,
}

impl Manifest for RunManifest {
    const FILE: &str = "run.json";
    const LOCK_FILE: &str = "run.lock";
    const FORMAT: u64 = 1;
    const MAX_BYTES: u64 = 32 << 20;
}

impl RunManifest {
    fn new(rig: &Rig, corrections: Corrections) -> Self {
        Self {
            format: Self::FORMAT,
            setup: Setup::of(rig),
            corrections,
        }
    }
}

pub struct Folder {
    folder: JournalFolder<RunManifest>,
    manifest: RunManifest,
    journal: Journal<History>,
}

/// The history of a run that `rig` could go on with, read without taking the folder.
pub fn peek(path: &Path, rig: &Rig) -> Result<History> {
    let Some(manifest) = JournalFolder::<RunManifest>::for_reading(path).read_manifest()? else {
        return Ok(History::default());
    };
    let history = Journal::read(&path.join(JOURNAL))?.state;
    check_rig(&manifest.setup, &history, rig)?;
    Ok(history)
}

pub fn no_run(path: &Path) -> Error {
    Error::input(format!("{} is not a run folder", path.display()))
}

/// While the run has no take, the rig may change freely.
fn check_rig(setup: &Setup, history: &History, rig: &Rig) -> Result<()> {
    setup
        .conflict(rig)
        .filter(|_| history.has_takes())
        .map_or(Ok(()), Err)
}

impl Folder {
    /// `None` if no run has begun there.
    pub fn open(path: &Path) -> Result<Option<Self>> {
        if path.exists() && !path.is_dir() {
            return Err(Error::input(format!("{} is not a folder", path.display())));
        } else if !path.join(RunManifest::FILE).exists() {
            return Ok(None);
        }
        let folder = JournalFolder::lock(path)?;
        match folder.read_manifest()? {
            Some(manifest) => Self::with(folder, manifest).map(Some),
            None => Ok(None),
        }
    }

    /// Only for reading, beside whoever holds it.
    pub fn visit(path: &Path) -> Result<Self> {
        let folder = JournalFolder::for_reading(path);
        let manifest = folder.read_manifest()?.ok_or_else(|| no_run(path))?;
        Self::with(folder, manifest)
    }

    /// Begins a run. Other files may be in the folder, as long as none would be overwritten.
    pub fn create(path: &Path, rig: &Rig, position: Position) -> Result<Self> {
        files::create_folder(path)?;
        let folder = JournalFolder::lock(path)?;
        let dataset = format!("{position}.sofa");
        let names = [RunManifest::FILE, JOURNAL, RIG_COPY, SWEEP, TAKES, &dataset];
        if let Some(name) = names.iter().find(|name| path.join(name).exists()) {
            let message = format!(
                "{} is not a run folder, and its {name} would be overwritten",
                path.display()
            );
            return Err(Error::input(message).help("measure into another folder"));
        }
        let manifest = RunManifest::new(rig, Corrections::default());
        folder.write_manifest(&manifest)?;
        Self::with(folder, manifest)
    }

    fn with(folder: JournalFolder<RunManifest>, manifest: RunManifest) -> Result<Self> {
        let path = folder.path();
        let journal = path.join(JOURNAL);
        if !journal.exists() && path.join(TAKES).exists() {
            let error = Error::unreadable(
                &journal,
                "it is missing, and the takes mean nothing without it",
            );
            return Err(error.help("restore it, or measure into another folder"));
        }
        Ok(Self {
            folder,
            manifest,
            journal: Journal::read(&journal)?,
        })
    }

    pub fn history(&self) -> &History {
        &self.journal.state
    }

    pub fn append(&mut self, entry: Entry) -> Result<()> {
        self.journal.append(entry)
    }

    pub fn check_rig(&self, rig: &Rig) -> Result<()> {
        check_rig(&self.manifest.setup, self.history(), rig)
    }

    /// Those that the run began with.
    pub fn corrections(&self) -> &Corrections {
        &self.manifest.corrections
    }

    /// Keeps a copy of a rig that [`Folder::check_rig`] has passed, and its corrections too unless
    /// the run has takes already.
    pub fn adopt(&mut self, rig: &Rig, corrections: &Corrections) -> Result<()> {
        if !self.history().has_takes() {
            self.manifest = RunManifest::new(rig, corrections.clone());
            self.folder.write_manifest(&self.manifest)?;
        }
        let schedule = rig.schedule();
        let sweep = Sound {
            rate: schedule.rate,
            channels: vec![schedule.sweep.render(schedule.rate)],
        };
        sweep.write(&self.folder.path().join(SWEEP))?;
        files::replace(
            &self.folder.path().join(RIG_COPY),
            rig.source.text.as_bytes(),
        )
    }

    /// The rig that the run was last continued with.
    pub fn rig(&self) -> Result<Rig> {
        let rig = Rig::load(&self.folder.path().join(RIG_COPY))?
            .sequential_if(self.manifest.setup.is_sequential())?;
        self.check_rig(&rig)?;
        Ok(rig)
    }

    /// Removes a dataset whose takes have all been withdrawn.
    pub fn remove_dataset(&self, position: Position) {
        let _ = fs::remove_file(self.dataset(position));
    }

    pub fn dataset(&self, position: Position) -> PathBuf {
        self.folder.path().join(format!("{position}.sofa"))
    }

    fn file(&self, take: &Take) -> PathBuf {
        let name = format!("yaw{}-{}.wav", take.yaw, take.serial);
        self.folder
            .path()
            .join(TAKES)
            .join(take.position.to_string())
            .join(name)
    }

    /// Writes the recording and then its entry, giving `take` its serial and checksum.
    pub fn store(&mut self, mut take: Take, rate: u32, microphones: &[Vec<f32>]) -> Result<()> {
        let bytes = sound::to_wav(rate, microphones)?;
        take.serial = self.history().serial.saturating_add(1);
        // A file that the journal has forgotten is not overwritten.
        while self.file(&take).exists() {
            take.serial += 1;
        }
        take.checksum = crc32fast::hash(&bytes);

        let file = self.file(&take);
        files::create_folder(&self.folder.path().join(TAKES))?;
        files::create_folder(files::folder_of(&file))?;
        files::replace(&file, &bytes)?;
        self.append(Entry::Take(take))
    }

    fn verified(&self, take: &Take) -> Result<Vec<u8>> {
        let file = self.file(take);
        let failed = |why: &dyn std::fmt::Display| {
            Error::storage(format!("cannot read {}: {why}", file.display()))
        };
        match fs::read(&file) {
            Ok(bytes) if crc32fast::hash(&bytes) == take.checksum => Ok(bytes),
            Ok(_) => Err(failed(&"it has changed since it was recorded")),
            Err(why) => Err(failed(&why)),
        }
    }

    /// The recording of each microphone.
    pub fn load(&self, take: &Take) -> Result<Vec<Vec<f32>>> {
        let sound = Sound::from_wav(&self.verified(take)?[..]);
        Ok(sound
            .map_err(|why| Error::unreadable(&self.file(take), why))?
            .channels)
    }

    /// A dataset may hold responses whose takes are gone, so the next one must not replace it.
    fn set_dataset_aside(&self, position: Position, progress: &dyn Progress) -> Result<()> {
        let (dataset, aside) = (
            self.dataset(position),
            self.folder.path().join(format!("{position}.earlier.sofa")),
        );
        if dataset.exists() && !aside.exists() {
            fs::rename(dataset, &aside).map_err(|why| Error::unwritable(&aside, &why))?;
            progress.warn(
                Code::DatasetKept,
                format!(
                    "some takes are lost, so the dataset as it was is kept in {}",
                    aside.display()
                ),
            );
        }
        Ok(())
    }

    /// A take whose file is missing or altered counts as not measured.
    pub fn forget_damaged_takes(
        &mut self,
        position: Position,
        progress: &dyn Progress,
    ) -> Result<()> {
        let takes: Vec<Take> = self.history().at(position).ordered().cloned().collect();
        if takes.is_empty() {
            self.set_dataset_aside(position, progress)?;
        }
        for take in takes {
            progress.control().check()?;
            if let Err(why) = self.verified(&take) {
                self.set_dataset_aside(position, progress)?;
                progress.warn(
                    Code::TakeDamaged,
                    format!("the take of yaw {} is lost: {why}", take.yaw),
                );
                self.journal.state.lose(&take);
            }
        }
        Ok(())
    }
}

impl TableLog for Folder {
    fn record(&mut self, whereabouts: TableState) -> Result<()> {
        self.append(Entry::Table(whereabouts))
    }
}
