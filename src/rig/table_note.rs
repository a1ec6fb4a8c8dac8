//! Remembers where a motorised turntable was left, for `aurig turn`, which has no journal.
//!
//! The note is a file in the calibration folder. It exists only while the table is away from yaw 0.

use std::fs;
use std::path::PathBuf;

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
    path: PathBuf,
}

impl TableNote {
    pub fn of(rig: &Rig) -> Self {
        Self {
            path: rig.calibration_path("table.json"),
        }
    }

    /// The noted state, or `None` if there is no note.
    pub fn read(&self) -> Result<Option<TableState>> {
        if !self.path.exists() {
            return Ok(None);
        }
        let text = files::read_text(&self.path, LARGEST_FILE)?;
        match serde_json::from_str::<Content>(&text) {
            Ok(content) if content.format == FORMAT => Ok(Some(content.table)),
            _ => {
                let error = Error::unreadable(&self.path, "it is damaged, or from a later aurig");
                Err(error.help("give the table's yaw with --table-at"))
            }
        }
    }

    /// Updates or removes the note. A failure is only logged, since a run also has its journal.
    pub fn write(&self, table: TableState) {
        if table.is_parked() {
            let _ = fs::remove_file(&self.path);
        } else if let Err(why) = self.replace(table) {
            tracing::info!("the table's angle is not noted: {why}");
        }
    }

    fn replace(&self, table: TableState) -> Result<()> {
        let content = Content {
            format: FORMAT,
            table,
        };
        let json = serde_json::to_vec(&content).map_err(Error::storage)?;
        files::create_folder(files::folder_of(&self.path))?;
        files::replace(&self.path, &json)
    }
}
