//! The file of a journal: one JSON object per line, only ever appended to.
//!
//! A line is on the disk when [`AppendLog::append`] returns. Each line ends in a checksum, and a
//! line that is cut off or altered gives no entry on reading.

use std::fs::{File, OpenOptions};
use std::io::{self, BufRead, BufReader, Write};
use std::path::{Path, PathBuf};

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::error::{Error, Result};
use crate::finding::Code;
use crate::{files, input_warnings};

/// Begins the last field of a line. The field holds the CRC-32 of all the text before it.
const CHECKSUM_FIELD: &str = ",\"crc\":";

/// The JSON object of an entry, with the checksum as one more field.
fn encode_line(entry: &impl Serialize) -> serde_json::Result<String> {
    let mut json = serde_json::to_string(entry)?;
    // The closing brace moves behind the checksum.
    json.pop();
    let checksum = crc32fast::hash(json.as_bytes());
    Ok(format!("{json}{CHECKSUM_FIELD}{checksum}}}"))
}

/// The entry on a line, or `None` if the line is damaged. An editor may have added a byte order
/// mark or changed the line ending, which does no harm.
fn decode_line<T: DeserializeOwned>(line: &[u8]) -> Option<T> {
    let line = str::from_utf8(line).ok()?;
    let line = line.trim_matches(['\u{feff}', '\r', '\n']);
    let (json, ending) = line.rsplit_once(CHECKSUM_FIELD)?;
    let checksum: u32 = ending.strip_suffix('}')?.parse().ok()?;
    if checksum != crc32fast::hash(json.as_bytes()) {
        return None;
    }
    serde_json::from_str(line).ok()
}

pub enum Line<'a, T> {
    Intact(T),
    /// The bytes of a line that is cut off or altered.
    Damaged(&'a [u8]),
}

pub struct AppendLog {
    path: PathBuf,
    /// Whether the file may end in the middle of a line, as it does after a power cut.
    ends_mid_line: bool,
    /// The number of lines that could not be read.
    pub skipped: usize,
}

impl AppendLog {
    /// Gives each line to `on_line`, and warns if any is damaged. A file that does not exist has no
    /// lines.
    pub fn read<T: DeserializeOwned>(path: &Path, on_line: impl FnMut(Line<T>)) -> Result<Self> {
        let mut log = Self {
            path: path.to_owned(),
            ends_mid_line: false,
            skipped: 0,
        };
        if let Err(why) = log.read_lines(on_line)
            && why.kind() != io::ErrorKind::NotFound
        {
            return Err(Error::unreadable(path, why));
        }
        if log.skipped > 0 {
            let lines = match log.skipped {
                1 => "a line".to_owned(),
                count => format!("{count} lines"),
            };
            let message = format!("skipping {lines} of {}: cut off or altered", path.display());
            input_warnings::warn(Code::JournalDamaged, message);
        }
        Ok(log)
    }

    fn read_lines<T: DeserializeOwned>(
        &mut self,
        mut on_line: impl FnMut(Line<T>),
    ) -> io::Result<()> {
        let mut reader = BufReader::new(File::open(&self.path)?);
        let mut line = Vec::new();
        while reader.read_until(b'\n', &mut line)? > 0 {
            self.ends_mid_line = !line.ends_with(b"\n");
            match decode_line(&line) {
                Some(entry) => on_line(Line::Intact(entry)),
                None if line.trim_ascii().is_empty() => {}
                None => {
                    self.skipped += 1;
                    on_line(Line::Damaged(&line));
                }
            }
            line.clear();
        }
        Ok(())
    }

    /// Adds a line, and flushes it to the disk.
    pub fn append(&mut self, entry: &impl Serialize) -> Result<()> {
        self.write_line(entry)
            .map_err(|why| Error::unwritable(&self.path, &why))
    }

    fn write_line(&mut self, entry: &impl Serialize) -> io::Result<()> {
        let line_break = if self.ends_mid_line { "\n" } else { "" };
        let line = format!("{line_break}{}\n", encode_line(entry)?);
        let is_new_file = !self.path.exists();
        let mut file = OpenOptions::new()
            .create(true)
            .append(true)
            .open(&self.path)?;

        // A write that fails may leave a part of the line behind.
        self.ends_mid_line = true;
        file.write_all(line.as_bytes())?;
        file.sync_all()?;
        self.ends_mid_line = false;

        if is_new_file {
            files::sync_parent(&self.path);
        }
        Ok(())
    }
}
