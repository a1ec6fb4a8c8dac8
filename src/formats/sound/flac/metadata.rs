//! Reads what a FLAC file holds beside its frames: the metadata blocks, and the tags of music players.

use std::fs::File;
use std::io::{Seek, SeekFrom};
use std::ops::Range;

use crate::formats::sound::chunks::bytes_at;
use crate::formats::sound::pcm::ByteOrder;
use crate::formats::sound::{DecodeError, unsupported};

/// The size of the `fLaC` marker and the STREAMINFO block, with its four bytes of type and length.
pub const HEADER_BYTES: u64 = 42;

/// This bit is set in the type of the last metadata block before the frames.
const LAST_BLOCK: u8 = 0x80;

/// The type of the metadata block that holds the tags.
const VORBIS_COMMENT: u8 = 4;

/// The start of the tag that gives a channel mask.
const MASK_FIELD: &str = "WAVEFORMATEXTENSIBLE_CHANNEL_MASK=";

/// The masks that one to eight channels have without that tag, by the FLAC format.
const USUAL_MASKS: [u32; 8] = [0x4, 0x3, 0x7, 0x33, 0x607, 0x60F, 0x70F, 0x63F];

/// The limit on metadata blocks. Real files have a handful.
const MOST_BLOCKS: usize = 10_000;

/// The number of bytes that are left in the file, not counting an ID3v1 tag at its end. symphonia
/// would lose the frame before such a tag.
pub fn bytes_before_tag(file: &mut File) -> Result<u64, DecodeError> {
    const TAG_BYTES: u64 = 128;
    let here = file.stream_position()?;
    let end = file.metadata()?.len();
    let is_tagged = bytes_at(file, end.saturating_sub(TAG_BYTES), 3)? == b"TAG";
    file.seek(SeekFrom::Start(here))?;
    Ok(end.saturating_sub(here + TAG_BYTES * u64::from(is_tagged)))
}

/// The size of the ID3v2 tag at the start of the file, or 0 if there is none.
fn leading_tag_bytes(file: &mut File) -> Result<u64, DecodeError> {
    // A tag's header and its optional footer have this size.
    const TAG_HEADER_BYTES: u64 = 10;
    const HAS_FOOTER: u8 = 0x10;

    let header = bytes_at(file, 0, TAG_HEADER_BYTES)?;
    let [b'I', b'D', b'3', _, _, flags, a, b, c, d] = header[..] else {
        return Ok(0);
    };
    let mut body = 0;
    for seven_bits in [a, b, c, d] {
        body = body << 7 | u64::from(seven_bits);
    }
    let footer = if flags & HAS_FOOTER == 0 {
        0
    } else {
        TAG_HEADER_BYTES
    };
    Ok(TAG_HEADER_BYTES + body + footer)
}

pub struct Metadata {
    /// The marker and STREAMINFO alone. A fault in tags or pictures is no reason to refuse the sound.
    pub header: Vec<u8>,
    /// Where in the file the body of the Vorbis comment is.
    comment: Option<Range<u64>>,
}

/// Seeks to the first frame.
pub fn skip_metadata(file: &mut File) -> Result<Metadata, DecodeError> {
    let start = leading_tag_bytes(file)?;
    let mut header = bytes_at(file, start, HEADER_BYTES)?;
    if header.len() == HEADER_BYTES as usize && !header.starts_with(b"fLaC") {
        return Err(unsupported("MP3 or other sound behind an ID3 tag"));
    }

    let mut offset = start + 4;
    let mut comment = None;
    for _ in 0..MOST_BLOCKS {
        let block = bytes_at(file, offset, 4)?;
        if block.len() < 4 || header.len() < HEADER_BYTES as usize {
            return Err("it is cut short within its header".into());
        }
        let body = offset + 4;
        offset = body + ByteOrder::Big.number(&block[1..]);
        if block[0] & !LAST_BLOCK == VORBIS_COMMENT {
            comment = Some(body..offset);
        }
        if block[0] & LAST_BLOCK != 0 {
            header[4] |= LAST_BLOCK;
            file.seek(SeekFrom::Start(offset))?;
            return Ok(Metadata { header, comment });
        }
    }
    Err("its header is damaged".into())
}

/// The bits of the channel mask: those of the file's tag, or else the usual ones for its number of
/// channels. A tag that cannot be understood gives 0.
pub fn channel_mask(file: &mut File) -> Result<u32, DecodeError> {
    let Metadata { header, comment } = skip_metadata(file)?;
    let comment = match comment {
        Some(place) => bytes_at(file, place.start, place.end - place.start)?,
        None => Vec::new(),
    };
    for field in comment_fields(&comment) {
        let field = String::from_utf8_lossy(field).to_ascii_uppercase();
        if let Some(value) = field.strip_prefix(MASK_FIELD) {
            let digits = value.trim_start_matches("0X");
            return Ok(u32::from_str_radix(digits, 16).unwrap_or(0));
        }
    }
    let channels_less_one = header[20] >> 1 & 7;
    Ok(USUAL_MASKS[usize::from(channels_less_one)])
}

/// The fields of a Vorbis comment, as far as they are whole. The comment holds the encoder's name,
/// the number of fields in four bytes, and the fields. Each text follows its length in four bytes.
fn comment_fields(comment: &[u8]) -> impl Iterator<Item = &[u8]> {
    fn split_text(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
        let (length, rest) = bytes.split_first_chunk()?;
        rest.split_at_checked(u32::from_le_bytes(*length) as usize)
    }
    let mut rest = split_text(comment).and_then(|(_encoder, rest)| rest.get(4..));
    std::iter::from_fn(move || {
        let (field, after) = split_text(rest?)?;
        rest = Some(after);
        Some(field)
    })
}
