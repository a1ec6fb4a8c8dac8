//! A folder for work that must survive a kill or a power cut, and go on where it stopped.
//!
//! Measurement runs and listening tests are both stored in such a folder. It has three parts:
//!
//! - A lock file, so that only one process at a time writes to the folder.
//! - A [`Manifest`], which is a JSON file that says what the work is. It is replaced as a whole.
//! - One or more [`Journal`]s, which say what has been done. A journal is only ever appended to, and
//!   the state of the work is what its entries add up to.

use std::fmt;
use std::fs::File;
use std::marker::PhantomData;
use std::path::{Path, PathBuf};

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::append_log::{AppendLog, Line};
use crate::error::{Error, Result};
use crate::files;

/// The description of the work in a folder. Its JSON must have a field `format`.
pub trait Manifest: Serialize + DeserializeOwned {
    /// The name of the manifest's file in the folder.
    const FILE: &str;
    /// The name of the folder's lock file.
    const LOCK_FILE: &str;
    /// The value of `format` that this version of aurig reads and writes.
    const FORMAT: u64;
    /// A larger file is refused without being parsed.
    const MAX_BYTES: u64;

    /// Words the reason why the file cannot be read, for the user.
    fn explain(fault: ManifestFault) -> String {
        fault.to_string()
    }
}

/// Why a manifest cannot be read.
pub enum ManifestFault {
    Damaged(serde_json::Error),
    OtherFormat {
        found: serde_json::Value,
        expected: u64,
    },
}

impl fmt::Display for ManifestFault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Damaged(why) => why.fmt(f),
            Self::OtherFormat { found, expected } => write!(
                f,
                "it has format {found}, and this aurig reads format {expected}"
            ),
        }
    }
}

/// A folder whose manifest has the type `M`.
pub struct JournalFolder<M> {
    path: PathBuf,
    /// The system releases the lock when this file is closed. A reader has no lock.
    _lock: Option<File>,
    manifest_type: PhantomData<M>,
}

impl<M: Manifest> JournalFolder<M> {
    /// Takes an existing folder for this process, until the result is dropped. Fails if another
    /// process has taken the folder.
    pub fn lock(path: &Path) -> Result<Self> {
        Ok(Self {
            _lock: Some(files::lock(path, M::LOCK_FILE)?),
            ..Self::for_reading(path)
        })
    }

    /// Refers to a folder without locking it. The folder need not exist, and another process may be
    /// writing to it, so the caller must not write.
    pub fn for_reading(path: &Path) -> Self {
        Self {
            path: path.to_owned(),
            _lock: None,
            manifest_type: PhantomData,
        }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn manifest_path(&self) -> PathBuf {
        self.path.join(M::FILE)
    }

    /// Reads the manifest, or gives `None` if the folder has none.
    pub fn read_manifest(&self) -> Result<Option<M>> {
        let path = self.manifest_path();
        if !path.exists() {
            return Ok(None);
        }
        let text = files::read_text(&path, M::MAX_BYTES)?;
        match parse_manifest(&text) {
            Ok(manifest) => Ok(Some(manifest)),
            Err(fault) => Err(Error::unreadable(&path, M::explain(fault))),
        }
    }

    /// Replaces the manifest. After a crash the folder has either the old one or the new one.
    pub fn write_manifest(&self, manifest: &M) -> Result<()> {
        let json = serde_json::to_vec_pretty(manifest).map_err(Error::storage)?;
        files::replace(&self.manifest_path(), &json)
    }
}

/// The format number is checked first, because another format may have other fields.
fn parse_manifest<M: Manifest>(text: &str) -> std::result::Result<M, ManifestFault> {
    let json: serde_json::Value = serde_json::from_str(text).map_err(ManifestFault::Damaged)?;
    if json["format"] != M::FORMAT {
        return Err(ManifestFault::OtherFormat {
            found: json["format"].clone(),
            expected: M::FORMAT,
        });
    }
    serde_json::from_value(json).map_err(ManifestFault::Damaged)
}

/// What the entries of a journal add up to. The default is the state before the first entry.
pub trait JournalState: Default {
    /// One line of the journal. It must serialise to a JSON object.
    type Entry: Serialize + DeserializeOwned;

    fn apply(&mut self, entry: Self::Entry);

    /// Is called in place of [`JournalState::apply`] for a line that is cut off or altered.
    fn skip(&mut self, _line: &[u8]) {}

    /// Is called when the last line of the file has been read.
    fn finish_reading(&mut self) {}
}

/// A journal's file, and the state that its entries add up to.
pub struct Journal<S> {
    log: AppendLog,
    /// A change that is made here directly, and not by [`Journal::append`], is not stored.
    pub state: S,
}

impl<S: JournalState> Journal<S> {
    /// Applies every intact entry of the file. A file that does not exist is an empty journal.
    pub fn read(path: &Path) -> Result<Self> {
        let mut state = S::default();
        let log = AppendLog::read(path, |line| match line {
            Line::Intact(entry) => state.apply(entry),
            Line::Damaged(bytes) => state.skip(bytes),
        })?;
        state.finish_reading();
        Ok(Self { log, state })
    }

    /// Writes an entry to the disk, and only then applies it to the state.
    pub fn append(&mut self, entry: S::Entry) -> Result<()> {
        self.log.append(&entry)?;
        self.state.apply(entry);
        Ok(())
    }

    /// The number of lines that were skipped on reading, because they are cut off or altered.
    pub fn damaged_lines(&self) -> usize {
        self.log.skipped
    }
}
