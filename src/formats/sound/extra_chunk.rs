//! Reads a chunk that another program has added to a WAV file.

use std::fs::File;
use std::path::Path;

use super::chunks::{self, ChunkName};
use super::{DecodeError, open, wav};
use crate::error::{Error, Result};

/// No more than this many bytes of the chunk are read.
const LONGEST_CHUNK: u64 = 1 << 20;

/// The body of the first chunk of this name, if the file is WAV and has one.
pub fn read_chunk(path: &Path, name: &ChunkName) -> Result<Option<Vec<u8>>> {
    open(path)
        .and_then(|mut file| find(&mut file, name))
        .map_err(|why| Error::unreadable(path, why))
}

fn find(file: &mut File, name: &ChunkName) -> std::result::Result<Option<Vec<u8>>, DecodeError> {
    if !wav::is_wav(file)? {
        return Ok(None);
    }
    let all = wav::list_chunks(file)?;
    let Some(chunk) = all.iter().find(|chunk| chunk.name == *name) else {
        return Ok(None);
    };
    let length = chunk.length.min(LONGEST_CHUNK);
    Ok(Some(chunks::bytes_at(file, chunk.start, length)?))
}
