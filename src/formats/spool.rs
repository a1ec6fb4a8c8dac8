//! Responses that wait on the disk, for when they are read in one order and written in another.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};

/// Its file has no name, and so is gone with the process.
pub struct Spool {
    file: File,
    folder: PathBuf,
}

#[derive(Clone, Copy)]
pub struct Slot {
    start: u64,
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

    /// What lies beyond the response's end is zero.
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
