//! A journal's file: one JSON object per line, only ever appended to, and on the disk before
//! anything is done that depends on it.
//!
//! Each line ends in a checksum. One that is torn or altered is skipped.

use std::fs::{File, OpenOptions};
use std::io::{self, BufRead, BufReader, Write};
use std::path::{Path, PathBuf};

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::error::{Error, Result};
use crate::files;

/// The last field of a line, which holds the CRC-32 of all before it.
const SEAL: &str = ",\"crc\":";

fn seal(entry: &impl Serialize) -> serde_json::Result<String> {
    let mut json = serde_json::to_string(entry)?;
    json.pop();
    Ok(format!(
        "{json}{SEAL}{}}}",
        crc32fast::hash(json.as_bytes())
    ))
}

fn unseal<T: DeserializeOwned>(line: &[u8]) -> Option<T> {
    let line = str::from_utf8(line)
        .ok()?
        .trim_matches(['\u{feff}', '\r', '\n']);
    let (json, seal) = line.rsplit_once(SEAL)?;
    let intact = seal.strip_suffix('}')?.parse() == Ok(crc32fast::hash(json.as_bytes()));
    serde_json::from_str(line).ok().filter(|_| intact)
}

pub struct AppendLog {
    path: PathBuf,
    /// Whether the file may end in the middle of a line.
    torn: bool,
    /// How many lines could not be read.
    pub skipped: usize,
}

impl AppendLog {
    /// Gives each entry to `take`. A file that does not exist has none.
    pub fn read<T: DeserializeOwned>(path: &Path, take: impl FnMut(T)) -> Result<Self> {
        let mut own = Self {
            path: path.to_owned(),
            torn: false,
            skipped: 0,
        };
        match File::open(path).and_then(|file| own.replay(file, take)) {
            Err(why) if why.kind() != io::ErrorKind::NotFound => Err(Error::unreadable(path, why)),
            _ => Ok(own),
        }
    }

    fn replay<T: DeserializeOwned>(
        &mut self,
        file: File,
        mut take: impl FnMut(T),
    ) -> io::Result<()> {
        let (mut reader, mut line) = (BufReader::new(file), Vec::new());
        while reader.read_until(b'\n', &mut line)? > 0 {
            self.torn = !line.ends_with(b"\n");
            match unseal(&line) {
                Some(entry) => take(entry),
                None => {
                    self.skipped += 1;
                    tracing::warn!(
                        "skipping a line of {} that is cut off or altered",
                        self.path.display()
                    );
                }
            }
            line.clear();
        }
        Ok(())
    }

    pub fn append(&mut self, entry: &impl Serialize) -> Result<()> {
        self.write(entry)
            .map_err(|why| Error::unwritable(&self.path, &why))
    }

    fn write(&mut self, entry: &impl Serialize) -> io::Result<()> {
        let start = if self.torn { "\n" } else { "" };
        let (line, is_new) = (format!("{start}{}\n", seal(entry)?), !self.path.exists());
        let mut file = OpenOptions::new()
            .create(true)
            .append(true)
            .open(&self.path)?;
        self.torn = true;
        file.write_all(line.as_bytes())?;
        file.sync_all()?;
        self.torn = false;
        if is_new {
            files::sync_parent(&self.path);
        }
        Ok(())
    }
}
