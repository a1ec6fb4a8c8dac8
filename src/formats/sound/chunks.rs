//! The chunks that WAV and AIFF files are made of: a name, a length, and a body padded to even size.
//!
//! The walk goes to the end of the file and reads no samples, so a file that is cut short or
//! unfinished is refused at once, however large it is.

use std::io::{self, Read, Seek, SeekFrom};

use super::pcm::Order;
use super::{UNFINISHED, Why};

pub type Name = [u8; 4];

/// The outer chunk's name, length and kind. Writers get that length wrong too often to go by it.
const FIRST: u64 = 12;

/// A name and a length.
const HEADER: u64 = 8;

/// Stands for a length that is not known yet, or that RF64 gives elsewhere.
const NO_LENGTH: u64 = 0xFFFF_FFFF;

/// Real files have a few dozen at most.
const MOST_CHUNKS: usize = 10_000;

/// Some recorders fill the disk's last cluster with zeros.
const MOST_FILLING: u64 = 1 << 16;

/// Music players append these with no regard for chunks.
const TAGS: [&[u8]; 5] = [b"TAG", b"APETAGEX", b"ID3\x02", b"ID3\x03", b"ID3\x04"];

#[derive(Clone, Copy)]
pub struct Chunk {
    pub name: Name,
    /// Of the body.
    pub start: u64,
    pub length: u64,
}

impl Chunk {
    /// The body's first bytes, with zeros for those that it lacks.
    pub fn head<const N: usize>(&self, file: &mut (impl Read + Seek)) -> io::Result<[u8; N]> {
        let bytes = bytes_at(file, self.start, self.length.min(N as u64))?;
        Ok(std::array::from_fn(|n| bytes.get(n).copied().unwrap_or(0)))
    }
}

/// Fewer if the file ends before.
pub fn bytes_at(file: &mut (impl Read + Seek), start: u64, count: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.seek(SeekFrom::Start(start))?;
    file.take(count).read_to_end(&mut bytes)?;
    Ok(bytes)
}

pub fn find(chunks: &[Chunk], name: &Name) -> Result<Chunk, Why> {
    let mut found = chunks.iter().filter(|chunk| chunk.name == *name);
    let name = name.trim_ascii_end().escape_ascii();
    match (found.next(), found.next()) {
        (Some(chunk), None) => Ok(*chunk),
        (None, _) => Err(format!("it is cut short or damaged: it has no {name} chunk").into()),
        _ => Err(format!("it is damaged: it has more than one {name} chunk").into()),
    }
}

/// `sound` names the chunk with the samples, and `long_length` is the length that RF64 gives for it.
pub fn walk(
    file: &mut (impl Read + Seek),
    order: Order,
    sound: &Name,
    long_length: Option<u64>,
) -> Result<Vec<Chunk>, Why> {
    let size = file.seek(SeekFrom::End(0))?;
    let mut chunks: Vec<Chunk> = Vec::new();
    let mut place = FIRST;

    while place + HEADER <= size && !is_appendix(file, place, size)? {
        let mut header = [0; HEADER as usize];
        file.seek(SeekFrom::Start(place))?;
        file.read_exact(&mut header)?;
        let name: Name = header[..4].try_into()?;
        let length = match order.number(&header[4..]) {
            NO_LENGTH if name == *sound => long_length.ok_or(UNFINISHED)?,
            length => length,
        };

        let start = place + HEADER;
        let is_named = name.iter().all(|byte| (b' '..=b'~').contains(byte));
        let is_whole = length <= size - start;
        let follows_sound = chunks.last().is_some_and(|last| last.name == *sound);
        // Samples go on where the header says that they end.
        if follows_sound && !is_named {
            return Err(UNFINISHED.into());
        } else if follows_sound && !is_whole {
            return Err(format!("it is cut short after its samples, or {UNFINISHED}").into());
        } else if !is_named || chunks.len() == MOST_CHUNKS {
            return Err(format!("it is damaged at byte {place}").into());
        } else if !is_whole {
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

        place = start + length;
        // Some writers leave the padding out, and then the next name starts here.
        if length % 2 == 1
            && !bytes_at(file, place, 1)?
                .iter()
                .any(u8::is_ascii_alphabetic)
        {
            place += 1;
        }
    }
    Ok(chunks)
}

/// Whether the rest of the file is a tag or filling.
fn is_appendix(file: &mut (impl Read + Seek), place: u64, size: u64) -> io::Result<bool> {
    let start = bytes_at(file, place, HEADER)?;
    if start == [0; HEADER as usize] && size - place <= MOST_FILLING {
        let rest = bytes_at(file, place, MOST_FILLING)?;
        return Ok(rest.iter().all(|byte| *byte == 0));
    }
    Ok(TAGS.iter().any(|tag| start.starts_with(tag)))
}
