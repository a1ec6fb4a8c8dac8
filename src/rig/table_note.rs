//! Where a motorised table was left, for `aurig turn`, which has no journal.
//!
//! The note lies with the calibrations, and exists only while the table is away from yaw 0.

use std::fs;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::Rig;
use crate::error::{Error, Result};
use crate::files;
use crate::turntable::TableState;

const FORMAT: u64 = 1;

#[derive(Serialize, Deserialize)]
struct Content {
    format: u64,
    table: TableState,
}

pub struct TableNote(PathBuf);

impl TableNote {
    pub fn of(rig: &Rig) -> Self {
        Self(rig.companion("table.json"))
    }

    pub fn read(&self) -> Result<Option<TableState>> {
        if !self.0.exists() {
            return Ok(None);
        }
        match serde_json::from_str(&files::read_text(&self.0, 1 << 16)?) {
            Ok(Content {
                format: FORMAT,
                table,
            }) => Ok(Some(table)),
            _ => Err(
                Error::unreadable(&self.0, "it is damaged, or from a later aurig")
                    .help("give the table's yaw with --table-at"),
            ),
        }
    }

    /// A run has its own journal, so a note that cannot be written is only logged.
    pub fn write(&self, table: TableState) {
        if table.is_parked() {
            let _ = fs::remove_file(&self.0);
            return;
        }
        let written = serde_json::to_vec(&Content {
            format: FORMAT,
            table,
        })
        .map_err(Error::storage)
        .and_then(|json| {
            files::create_folder(files::folder_of(&self.0))
                .and_then(|()| files::replace(&self.0, &json))
        });
        if let Err(why) = written {
            tracing::info!("the table's angle is not noted: {why}");
        }
    }
}
