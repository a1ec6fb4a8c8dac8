//! Lists the chunks that WAV and AIFF files are made of. Each has a name, a length, and a body that
//! is padded to an even size.
//!
//! The list is made up to the end of the file without reading samples, so a file that is cut short
//! or unfinished is refused at once, however large it is.

use std::io::{self, Read, Seek, SeekFrom};

use super::pcm::ByteOrder;
use super::{DecodeError, UNFINISHED};

pub type ChunkName = [u8; 4];

/// The first chunk follows the outer chunk's name, length and kind. That length is not used, since
/// writers often get it wrong.
const FIRST_CHUNK_OFFSET: u64 = 12;

/// The size of a chunk's name and length.
const HEADER_BYTES: u64 = 8;

/// This value stands for a length that is not known yet, or that RF64 gives elsewhere.
pub const NO_LENGTH: u64 = 0xFFFF_FFFF;

/// Real files have a few dozen chunks at most.
const MOST_CHUNKS: usize = 10_000;

/// Some recorders fill the file's last disk cluster with zeros. This many bytes of them are
/// ignored.
const MOST_FILLING: u64 = 1 << 16;

/// The first bytes of the tags that music players append to a file, outside any chunk.
const TAGS: [&[u8]; 5] = [b"TAG", b"APETAGEX", b"ID3\x02", b"ID3\x03", b"ID3\x04"];

#[derive(Clone, Copy)]
pub struct Chunk {
    pub name: ChunkName,
    /// The offset of the chunk's body in the file.
    pub start: u64,
    pub length: u64,
}

impl Chunk {
    /// The first `N` bytes of the body. Zeros stand for those that a shorter body lacks.
    pub fn head<const N: usize>(&self, file: &mut (impl Read + Seek)) -> io::Result<[u8; N]> {
        let bytes = bytes_at(file, self.start, self.length.min(N as u64))?;
        Ok(std::array::from_fn(|n| bytes.get(n).copied().unwrap_or(0)))
    }
}

/// A chunk of a WAV file, whose `body` has an even size.
pub fn to_bytes(name: &ChunkName, body: &[u8]) -> Vec<u8> {
    [name, &(body.len() as u32).to_le_bytes(), body].concat()
}

/// Reads `count` bytes from the offset `start`, or fewer if the file ends first.
pub fn bytes_at(file: &mut (impl Read + Seek), start: u64, count: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.seek(SeekFrom::Start(start))?;
    file.take(count).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// The chunk of this name. It is an error if there is none, or more than one.
pub fn find(chunks: &[Chunk], name: &ChunkName) -> Result<Chunk, DecodeError> {
    let mut found = chunks.iter().filter(|chunk| chunk.name == *name);
    let name = name.trim_ascii_end().escape_ascii();
    match (found.next(), found.next()) {
        (Some(chunk), None) => Ok(*chunk),
        (None, _) => Err(format!("it is cut short or damaged: it has no {name} chunk").into()),
        _ => Err(format!("it is damaged: it has more than one {name} chunk").into()),
    }
}

/// Lists all chunks. `sound_chunk` names the chunk with the samples, and `long_length` is the
/// length that an RF64 file gives for that chunk.
pub fn walk(
    file: &mut (impl Read + Seek),
    order: ByteOrder,
    sound_chunk: &ChunkName,
    long_length: Option<u64>,
) -> Result<Vec<Chunk>, DecodeError> {
    let size = file.seek(SeekFrom::End(0))?;
    let mut chunks: Vec<Chunk> = Vec::new();
    let mut offset = FIRST_CHUNK_OFFSET;

    while offset + HEADER_BYTES <= size && !is_appendix(file, offset, size)? {
        let mut header = [0; HEADER_BYTES as usize];
        file.seek(SeekFrom::Start(offset))?;
        file.read_exact(&mut header)?;
        let name: ChunkName = header[..4].try_into()?;
        let length = match order.number(&header[4..]) {
            NO_LENGTH if name == *sound_chunk => long_length.ok_or(UNFINISHED)?,
            length => length,
        };

        let start = offset + HEADER_BYTES;
        let is_named = name.iter().all(|byte| (b' '..=b'~').contains(byte));
        let is_whole = length <= size - start;
        let follows_sound = chunks.last().is_some_and(|last| last.name == *sound_chunk);
        // If no whole chunk follows the samples, they may go on beyond their stated length.
        if follows_sound && !is_named {
            return Err(UNFINISHED.into());
        }
        if follows_sound && !is_whole {
            return Err(format!("it is cut short after its samples, or {UNFINISHED}").into());
        }
        if !is_named || chunks.len() == MOST_CHUNKS {
            return Err(format!("it is damaged at byte {offset}").into());
        }
        if !is_whole {
            return Err(format!(
                "it is cut short: {} of the {length} bytes of its {} chunk are there",
                size - start,
                name.trim_ascii_end().escape_ascii()
            )
            .into());
        }
        chunks.push(Chunk {
            name,
            start,
            length,
        });

        offset = start + length;
        if length % 2 == 1 && !starts_name(file, offset)? {
            offset += 1;
        }
    }
    Ok(chunks)
}

/// Whether a chunk's name starts at `offset`. Some writers leave out the padding after an odd
/// length.
fn starts_name(file: &mut (impl Read + Seek), offset: u64) -> io::Result<bool> {
    Ok(bytes_at(file, offset, 1)?
        .iter()
        .any(u8::is_ascii_alphabetic))
}

/// Whether the rest of the file is a tag, or a filling of zeros.
fn is_appendix(file: &mut (impl Read + Seek), offset: u64, size: u64) -> io::Result<bool> {
    let start = bytes_at(file, offset, HEADER_BYTES)?;
    if start == [0; HEADER_BYTES as usize] && size - offset <= MOST_FILLING {
        let rest = bytes_at(file, offset, MOST_FILLING)?;
        return Ok(rest.iter().all(|byte| *byte == 0));
    }
    Ok(TAGS.iter().any(|tag| start.starts_with(tag)))
}
