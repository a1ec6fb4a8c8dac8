//! Keeps responses in a temporary file, for work that reads them in one order and writes them in
//! another, and cannot hold them all in memory.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};

/// The temporary file has no name, so it disappears when the process ends.
pub struct Spool {
    file: File,
    folder: PathBuf,
}

/// Where a spool has stored one response.
#[derive(Clone, Copy)]
pub struct Slot {
    /// The offset in the file, in bytes.
    start: u64,
    /// The length of the response in samples.
    pub length: usize,
}

impl Spool {
    pub fn new(folder: &Path) -> Result<Self> {
        let file = tempfile::tempfile_in(folder).map_err(|why| Error::unwritable(folder, &why))?;
        Ok(Self {
            file,
            folder: folder.to_owned(),
        })
    }

    fn access<T>(&self, work: impl FnOnce(&File) -> io::Result<T>) -> Result<T> {
        work(&self.file).map_err(|why| Error::unwritable(&self.folder, &why))
    }

    pub fn put(&self, response: &[f32]) -> Result<Slot> {
        self.access(|mut file| {
            let start = file.seek(SeekFrom::End(0))?;
            file.write_all(bytemuck::cast_slice(response))?;
            Ok(Slot {
                start,
                length: response.len(),
            })
        })
    }

    /// Reads the samples `part` of a stored response. Samples beyond its end are zero.
    pub fn get(&self, slot: Slot, part: Range<usize>) -> Result<Vec<f32>> {
        let mut samples = vec![0.0; part.len()];
        let present = slot.length.min(part.end).saturating_sub(part.start);
        self.access(|mut file| {
            file.seek(SeekFrom::Start(slot.start + 4 * part.start as u64))?;
            file.read_exact(bytemuck::cast_slice_mut(&mut samples[..present]))
        })?;
        Ok(samples)
    }
}
