//! Remembers where the last command left a motorised turntable. `aurig turn` goes on from there, and
//! a run that resumes learns how the table has moved since its journal ended.
//!
//! The note is a file in the calibration folder. It is called `table.json` while the table is away
//! from yaw 0, and `parked.json` otherwise. A crash can leave both, and then `table.json` counts.

use std::fs;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::Rig;
use crate::error::{Error, Result};
use crate::files;
use crate::turntable::TableState;

const FORMAT: u64 = 1;
const LARGEST_FILE: u64 = 1 << 16;

#[derive(Serialize, Deserialize)]
struct Content {
    format: u64,
    table: TableState,
}

pub struct TableNote {
    away_path: PathBuf,
    parked_path: PathBuf,
}

impl TableNote {
    pub fn of(rig: &Rig) -> Self {
        Self {
            away_path: rig.calibration_path("table.json"),
            parked_path: rig.calibration_path("parked.json"),
        }
    }

    /// The noted state of a table that is away from yaw 0, or `None` if there is no such note.
    pub fn read(&self) -> Result<Option<TableState>> {
        read_state(&self.away_path)
    }

    /// The noted state, wherever the table is. It is `None` if no command has left a note.
    pub fn read_latest(&self) -> Result<Option<TableState>> {
        match self.read()? {
            Some(state) => Ok(Some(state)),
            None => read_state(&self.parked_path),
        }
    }

    /// Replaces the note. If that fails, the old note is removed too, since it is no longer true.
    pub fn write(&self, table: TableState) -> Result<()> {
        let (path, other_path) = if table.is_parked() {
            (&self.parked_path, &self.away_path)
        } else {
            (&self.away_path, &self.parked_path)
        };
        let written = write_state(path, table);
        if written.is_err() {
            let _ = fs::remove_file(path);
        }
        if fs::remove_file(other_path).is_ok() {
            files::sync_parent(other_path);
        }
        written
    }
}

fn read_state(path: &Path) -> Result<Option<TableState>> {
    if !path.exists() {
        return Ok(None);
    }
    let advise = |error: Error| error.help("give the table's yaw with --table-at");
    let text = files::read_text(path, LARGEST_FILE).map_err(advise)?;
    match serde_json::from_str::<Content>(&text) {
        Ok(content) if content.format == FORMAT => Ok(Some(content.table)),
        _ => {
            let why = "it is damaged, or from a later aurig";
            Err(advise(Error::unreadable(path, why)))
        }
    }
}

fn write_state(path: &Path, table: TableState) -> Result<()> {
    let content = Content {
        format: FORMAT,
        table,
    };
    let json = serde_json::to_vec(&content).map_err(Error::storage)?;
    files::create_folder(files::folder_of(path))?;
    files::replace(path, &json)
}
