//! Keeps the records of jobs on disk, so that they outlast the daemon: one JSON file per job.

use std::fs;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::record::JobRecord;
use crate::error::{Error, Result};
use crate::files;

/// The version of the files' format.
const FORMAT: u64 = 1;

const MAX_FILE_BYTES: u64 = 64 << 20;

#[derive(Serialize, Deserialize)]
struct RecordFile {
    format: u64,
    job: JobRecord,
}

pub struct RecordStore {
    folder: PathBuf,
}

/// What an earlier daemon has left in the store.
#[derive(Default)]
pub struct StoredJobs {
    pub records: Vec<JobRecord>,
    /// The highest id that any file has, including the files that cannot be read.
    pub last_id: u64,
}

impl RecordStore {
    pub fn open(folder: PathBuf) -> Result<Self> {
        files::create_folder(&folder)?;
        Ok(Self { folder })
    }

    /// Reads all records. A file that cannot be read is logged, and is left as it is.
    pub fn read_all(&self) -> StoredJobs {
        let mut stored = StoredJobs::default();
        let Ok(entries) = fs::read_dir(&self.folder) else {
            return stored;
        };
        for id in entries.flatten().filter_map(id_of_file) {
            stored.last_id = stored.last_id.max(id);
            match self.read(id) {
                Ok(record) => stored.records.push(record),
                Err(why) => tracing::warn!("{why}"),
            }
        }
        stored
    }

    fn read(&self, id: u64) -> Result<JobRecord> {
        let path = self.path(id);
        let text = files::read_text(&path, MAX_FILE_BYTES)?;
        match serde_json::from_str::<RecordFile>(&text) {
            Ok(file) if file.format == FORMAT => Ok(JobRecord { id, ..file.job }),
            _ => Err(Error::unreadable(
                &path,
                "it is damaged, or from a later aurig",
            )),
        }
    }

    /// A failure is only logged. A run keeps a journal as well, so it loses nothing with its
    /// record.
    pub fn write(&self, record: JobRecord) {
        if let Err(why) = self.try_write(record) {
            tracing::warn!("a job's record will not outlast the daemon: {why}");
        }
    }

    fn try_write(&self, record: JobRecord) -> Result<()> {
        let path = self.path(record.id);
        let file = RecordFile {
            format: FORMAT,
            job: record,
        };
        let json = serde_json::to_vec(&file).map_err(Error::storage)?;
        files::replace(&path, &json)
    }

    pub fn remove(&self, id: u64) {
        let _ = fs::remove_file(self.path(id));
    }

    fn path(&self, id: u64) -> PathBuf {
        self.folder.join(format!("{id}.json"))
    }
}

/// The id in a name such as `12.json`. It must fit 32 bits, so that counting on cannot overflow.
fn id_of_file(entry: fs::DirEntry) -> Option<u64> {
    let name = entry.file_name();
    let id: u32 = name.to_str()?.strip_suffix(".json")?.parse().ok()?;
    Some(id.into())
}
