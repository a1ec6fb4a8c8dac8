//! The journal of a run: one JSON entry per line, only ever appended to, and on the disk before
//! anything is done that depends on it.
//!
//! Each line ends in a checksum. One that is torn or altered is skipped, which at worst repeats a take.

use std::fs::{File, OpenOptions};
use std::io::{self, BufRead, BufReader, Write};
use std::path::{Path, PathBuf};

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::progress::History;
use crate::analysis::drift::{Drift, Verdict};
use crate::analysis::judge::Quality;
use crate::analysis::loopback::Timing;
use crate::error::{Error, Result};
use crate::geometry::{Position, Yaw, Yaws};
use crate::job::Finding;
use crate::turntable::Whereabouts;

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(tag = "entry", rename_all = "kebab-case")]
pub enum Entry {
    Plan {
        position: Position,
        yaws: Yaws,
        redo: Yaws,
    },
    Table(Whereabouts),
    Take(Take),
    Refused {
        position: Position,
        yaw: Yaw,
        finding: Finding,
    },
    Closing(Closing),
    Inspection(Inspection),
}

/// An accepted take, whose recording is on the disk.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Take {
    pub position: Position,
    pub yaw: Yaw,
    /// Counts the run's takes, and tells apart the files of one yaw.
    pub serial: u64,
    pub time: Timestamp,
    /// The CRC-32 of the file.
    pub checksum: u32,
    pub samples: usize,
    pub attempts: u32,
    /// Whether only a timed wait says that the table had arrived.
    pub unconfirmed: bool,
    pub timings: Vec<Timing>,
    pub quality: Quality,
}

/// The yaw of the earliest take, measured once more at the end.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Closing {
    pub position: Position,
    pub yaw: Yaw,
    #[serde(flatten)]
    pub drift: Drift,
    pub verdict: Verdict,
    /// Whether a verdict other than `steady` puts takes in doubt. A head that no motor turns is
    /// not expected to come back to the same place.
    pub binding: bool,
    /// Whether the next take still agrees with the room, so that only this one differs.
    pub alone: bool,
}

/// What the first takes have shown of the wiring.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Inspection {
    pub position: Position,
    /// Any of these ends the run, and withdraws the takes that it may have spoilt.
    pub stopped: Vec<Finding>,
    pub overruled: Vec<Finding>,
    /// Those that spoil nothing.
    pub noticed: Vec<Finding>,
    /// Whether something is wrong, and more yaws must show what.
    pub suspicious: bool,
    /// Whether it has seen all that it can.
    pub complete: bool,
}

/// The last field of a line, which holds the CRC-32 of all before it.
const SEAL: &str = ",\"crc\":";

fn seal(entry: &Entry) -> serde_json::Result<String> {
    let mut json = serde_json::to_string(entry)?;
    json.pop();
    Ok(format!(
        "{json}{SEAL}{}}}",
        crc32fast::hash(json.as_bytes())
    ))
}

fn unseal(line: &[u8]) -> Option<Entry> {
    let line = str::from_utf8(line)
        .ok()?
        .trim_matches(['\u{feff}', '\r', '\n']);
    let (json, seal) = line.rsplit_once(SEAL)?;
    let intact = seal.strip_suffix('}')?.parse() == Ok(crc32fast::hash(json.as_bytes()));
    serde_json::from_str(line).ok().filter(|_| intact)
}

pub struct Journal {
    path: PathBuf,
    /// Whether the file may end in the middle of a line.
    torn: bool,
    pub history: History,
}

impl Journal {
    /// A file that does not exist is an empty journal.
    pub fn read(path: &Path) -> Result<Self> {
        let mut journal = Self {
            path: path.to_owned(),
            torn: false,
            history: History::default(),
        };
        match File::open(path).and_then(|file| journal.replay(file)) {
            Err(why) if why.kind() != io::ErrorKind::NotFound => Err(Error::unreadable(path, why)),
            _ => Ok(journal),
        }
    }

    fn replay(&mut self, file: File) -> io::Result<()> {
        let (mut reader, mut line) = (BufReader::new(file), Vec::new());
        while reader.read_until(b'\n', &mut line)? > 0 {
            self.torn = !line.ends_with(b"\n");
            match unseal(&line) {
                Some(entry) => self.history.apply(entry),
                None => tracing::warn!(
                    "skipping a line of {} that is cut off or altered",
                    self.path.display()
                ),
            }
            line.clear();
        }
        Ok(())
    }

    pub fn append(&mut self, entry: Entry) -> Result<()> {
        self.write(&entry)
            .map_err(|why| Error::unwritable(&self.path, &why))?;
        self.history.apply(entry);
        Ok(())
    }

    fn write(&mut self, entry: &Entry) -> io::Result<()> {
        let start = if self.torn { "\n" } else { "" };
        let line = format!("{start}{}\n", seal(entry)?);
        let mut file = OpenOptions::new()
            .create(true)
            .append(true)
            .open(&self.path)?;
        self.torn = true;
        file.write_all(line.as_bytes())?;
        file.sync_all()?;
        self.torn = false;
        Ok(())
    }
}
