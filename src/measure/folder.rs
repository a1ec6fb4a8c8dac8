//! A run folder, which one process at a time may write to.
//!
//! ```text
//! run.json                   the format number, the run's id, and the setup and calibration of its takes
//! rig-copy.toml, sweep.wav   the rig file as last used, and the sweep that it plays
//! journal.jsonl              plans, takes, refusals, and the table's angle
//! takes/x0y0/yaw30-2.wav     the microphones' recording of an accepted take
//! x0y0.sofa                  the dataset of one position
//! x0y0.earlier.sofa          a dataset with responses whose takes are gone
//! ```

mod earlier_datasets;

use std::fs;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::history::History;
use super::journal::{Entry, StoredTake};
use super::run_id;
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

/// What all takes of a run must have in common.
#[derive(Serialize, Deserialize)]
struct RunManifest {
    format: u64,
    /// Tells this run from every other. A run that was stored without an id gets one when it is opened.
    #[serde(default)]
    id: String,
    setup: Setup,
    corrections: Corrections,
}

impl Manifest for RunManifest {
    const FILE: &str = "run.json";
    const LOCK_FILE: &str = "run.lock";
    const FORMAT: u64 = 1;
    const MAX_BYTES: u64 = 32 << 20;
}

/// Either of these files marks a folder as that of a run.
pub const FOLDER_MARKERS: [&str; 2] = [RunManifest::FILE, RunManifest::LOCK_FILE];

/// Whether a run keeps the file or subfolder of this name. A dataset of any position counts, also one
/// that has not been measured yet, and so do its earlier copies.
pub fn is_kept_in_folder(name: &str) -> bool {
    let is_dataset = name
        .strip_suffix(".sofa")
        .is_some_and(|stem| is_position(stem) || stem.ends_with(".earlier"));
    is_dataset
        || FOLDER_MARKERS.contains(&name)
        || [JOURNAL, RIG_COPY, SWEEP, TAKES].contains(&name)
}

/// Whether this is the name of a position, such as `x0.5y-1`.
fn is_position(name: &str) -> bool {
    let coordinates = name.strip_prefix('x').and_then(|rest| rest.split_once('y'));
    coordinates.is_some_and(|(x, y)| x.parse::<f64>().is_ok() && y.parse::<f64>().is_ok())
}

impl RunManifest {
    fn new(rig: &Rig, corrections: Corrections, id: String) -> Self {
        Self {
            format: Self::FORMAT,
            id,
            setup: Setup::of(rig),
            corrections,
        }
    }

    /// While the run has no take, the rig may change freely.
    fn check_rig(&self, history: &History, rig: &Rig) -> Result<()> {
        match self.setup.conflict(rig) {
            Some(conflict) if history.has_takes() => Err(conflict),
            _ => Ok(()),
        }
    }
}

pub struct RunFolder {
    folder: JournalFolder<RunManifest>,
    manifest: RunManifest,
    journal: Journal<History>,
}

/// Reads the history of a run without locking its folder, and checks that `rig` could go on with
/// the run. The history is empty if no run has begun there.
pub fn peek_history(path: &Path, rig: &Rig) -> Result<History> {
    let folder = JournalFolder::<RunManifest>::for_reading(path);
    let Some(manifest) = folder.read_manifest()? else {
        return Ok(History::default());
    };
    let history = Journal::read(&path.join(JOURNAL))?.state;
    manifest.check_rig(&history, rig)?;
    Ok(history)
}

pub fn is_run_folder(path: &Path) -> bool {
    path.join(RunManifest::FILE).exists()
}

pub fn not_a_run_folder(path: &Path) -> Error {
    Error::input(format!("{} is not a run folder", path.display()))
}

/// The folder as a whole, with its manifest and journal.
impl RunFolder {
    /// Locks and reads the folder, or gives `None` if no run has begun there.
    pub fn open(path: &Path) -> Result<Option<Self>> {
        if path.exists() && !path.is_dir() {
            return Err(Error::input(format!("{} is not a folder", path.display())));
        }
        if !is_run_folder(path) {
            return Ok(None);
        }
        let folder = JournalFolder::lock(path)?;
        let Some(manifest) = folder.read_manifest()? else {
            return Ok(None);
        };
        let mut run = Self::read_journal(folder, manifest)?;
        run.store_id_if_missing()?;
        Ok(Some(run))
    }

    fn store_id_if_missing(&mut self) -> Result<()> {
        if !self.manifest.id.is_empty() {
            return Ok(());
        }
        self.manifest.id = match self.history().recorded.first() {
            Some(first_take) => run_id::of_first_take(first_take),
            None => run_id::random()?,
        };
        self.folder.write_manifest(&self.manifest)
    }

    /// Reads the folder without locking it, so another process may be measuring into it.
    pub fn open_for_reading(path: &Path) -> Result<Self> {
        let folder = JournalFolder::for_reading(path);
        let manifest = folder
            .read_manifest()?
            .ok_or_else(|| not_a_run_folder(path))?;
        Self::read_journal(folder, manifest)
    }

    /// Begins a run. Other files may be in the folder, as long as none would be overwritten.
    pub fn create(path: &Path, rig: &Rig, position: Position) -> Result<Self> {
        files::create_folder(path)?;
        let folder = JournalFolder::lock(path)?;
        let dataset = dataset_name(position);
        let names = [RunManifest::FILE, JOURNAL, RIG_COPY, SWEEP, TAKES, &dataset];
        if let Some(name) = names.iter().find(|name| path.join(name).exists()) {
            let message = format!(
                "{} is not a run folder, and its {name} would be overwritten",
                path.display()
            );
            return Err(Error::input(message).help("measure into another folder"));
        }
        let manifest = RunManifest::new(rig, Corrections::default(), run_id::random()?);
        folder.write_manifest(&manifest)?;
        Self::read_journal(folder, manifest)
    }

    fn read_journal(folder: JournalFolder<RunManifest>, manifest: RunManifest) -> Result<Self> {
        let journal_path = folder.path().join(JOURNAL);
        if !journal_path.exists() && folder.path().join(TAKES).exists() {
            let why = "it is missing, and the takes mean nothing without it";
            let error = Error::unreadable(&journal_path, why);
            return Err(error.help("restore it, or measure into another folder"));
        }
        Ok(Self {
            journal: Journal::read(&journal_path)?,
            folder,
            manifest,
        })
    }

    fn path(&self) -> &Path {
        self.folder.path()
    }

    pub fn id(&self) -> &str {
        &self.manifest.id
    }

    pub fn history(&self) -> &History {
        &self.journal.state
    }

    pub fn append(&mut self, entry: Entry) -> Result<()> {
        self.journal.append(entry)
    }

    /// Fails if takes of `rig` would not fit those that the run has.
    pub fn check_rig(&self, rig: &Rig) -> Result<()> {
        self.manifest.check_rig(self.history(), rig)
    }

    /// The corrections that the run began with.
    pub fn corrections(&self) -> &Corrections {
        &self.manifest.corrections
    }

    /// Stores a copy of a rig that [`RunFolder::check_rig`] has passed, and of its sweep. The
    /// corrections are stored only while the run has no take.
    pub fn store_rig(&mut self, rig: &Rig, corrections: &Corrections) -> Result<()> {
        if !self.history().has_takes() {
            let id = self.manifest.id.clone();
            self.manifest = RunManifest::new(rig, corrections.clone(), id);
            self.folder.write_manifest(&self.manifest)?;
        }
        let schedule = rig.schedule();
        let sweep = Sound {
            rate: schedule.rate,
            channels: vec![schedule.sweep.render(schedule.rate)],
        };
        sweep.write(&self.path().join(SWEEP))?;
        self.store_rig_copy(rig)
    }

    fn store_rig_copy(&self, rig: &Rig) -> Result<()> {
        files::replace(&self.path().join(RIG_COPY), rig.source.text.as_bytes())
    }

    /// The rig that the run was last continued with.
    pub fn rig(&self) -> Result<Rig> {
        self.load_rig(&self.path().join(RIG_COPY))
    }

    /// Makes another rig file the run's own, if the run's takes fit it.
    pub fn adopt_rig(&self, rig_file: &Path) -> Result<Rig> {
        let rig = self.load_rig(rig_file)?;
        self.store_rig_copy(&rig)?;
        Ok(rig)
    }

    fn load_rig(&self, rig_file: &Path) -> Result<Rig> {
        let rig = Rig::load(rig_file)?.sequential_if(self.manifest.setup.is_sequential())?;
        self.check_rig(&rig)?;
        Ok(rig)
    }
}

/// The files of takes and datasets.
impl RunFolder {
    pub fn dataset_path(&self, position: Position) -> PathBuf {
        self.path().join(dataset_name(position))
    }

    fn take_path(&self, take: &StoredTake) -> PathBuf {
        let folder = self.path().join(TAKES).join(take.position.to_string());
        folder.join(format!("yaw{}-{}.wav", take.yaw, take.serial))
    }

    /// Writes the recording and then its entry in the journal. The serial and the checksum of
    /// `take` are filled in here.
    pub fn store_take(
        &mut self,
        mut take: StoredTake,
        rate: u32,
        microphones: &[Vec<f32>],
    ) -> Result<()> {
        let bytes = sound::to_wav(rate, microphones)?;
        take.checksum = crc32fast::hash(&bytes);
        take.serial = self.history().last_serial.saturating_add(1);
        // A file that the journal has forgotten is not overwritten.
        while self.take_path(&take).exists() {
            take.serial += 1;
        }

        let path = self.take_path(&take);
        files::create_folder(&self.path().join(TAKES))?;
        files::create_folder(files::folder_of(&path))?;
        files::replace(&path, &bytes)?;
        self.append(Entry::Take(take))
    }

    /// The recording of each microphone.
    pub fn load_take(&self, take: &StoredTake) -> Result<Vec<Vec<f32>>> {
        let bytes = self.read_verified(take)?;
        let sound = Sound::from_wav(&bytes[..])
            .map_err(|why| Error::unreadable(&self.take_path(take), why))?;
        Ok(sound.channels)
    }

    /// The bytes of a take's file, if they still have the checksum that the journal gives.
    fn read_verified(&self, take: &StoredTake) -> Result<Vec<u8>> {
        let path = self.take_path(take);
        let why = match fs::read(&path) {
            Ok(bytes) if crc32fast::hash(&bytes) == take.checksum => return Ok(bytes),
            Ok(_) => "it has changed since it was recorded".to_owned(),
            Err(why) => why.to_string(),
        };
        Err(Error::storage(format!(
            "cannot read {}: {why}",
            path.display()
        )))
    }

    /// Whether the position has takes, and the file of each is on the disk and unaltered.
    pub fn has_all_takes(&self, position: Position) -> bool {
        let history = self.history().at(position);
        let is_intact = |take| self.read_verified(take).is_ok();
        !history.takes.is_empty() && history.ordered_takes().all(is_intact)
    }

    /// Makes every take whose file is missing or altered count as not measured.
    pub fn forget_damaged_takes(
        &mut self,
        position: Position,
        progress: &dyn Progress,
    ) -> Result<()> {
        let history = self.history().at(position);
        let takes: Vec<StoredTake> = history.ordered_takes().cloned().collect();
        for take in takes {
            progress.control().check()?;
            if let Err(why) = self.read_verified(&take) {
                let message = format!("the take of yaw {} is lost: {why}", take.yaw);
                progress.warn(Code::TakeDamaged, message);
                self.journal.state.mark_lost(&take);
            }
        }
        Ok(())
    }

    /// Renames the files of withdrawn takes. They then stay out of the dataset even if the journal
    /// loses the line that withdrew them.
    pub fn label_withdrawn_takes(&self, position: Position) {
        for take in &self.history().at(position).withdrawn {
            let path = self.take_path(take);
            // The journal has the withdrawal already, so a failure does no harm by itself.
            let _ = fs::rename(&path, path.with_extension("withdrawn.wav"));
        }
    }
}

impl TableLog for RunFolder {
    fn record(&mut self, state: TableState) -> Result<()> {
        self.append(Entry::Table(state))
    }
}

fn dataset_name(position: Position) -> String {
    format!("{position}.sofa")
}
