//! Reads FLAC with symphonia. symphonia skips damaged frames, so the result is compared with the
//! length and the checksum in the header.

use std::fs::File;
use std::io::{Cursor, Read, Seek, SeekFrom};
use std::ops::Range;

use symphonia::core::codecs::audio::{AudioDecoder, AudioDecoderOptions};
use symphonia::core::formats::{FormatOptions, FormatReader};
use symphonia::core::io::{MediaSourceStream, MediaSourceStreamOptions, ReadOnlySource};
use symphonia::default::codecs::FlacDecoder;
use symphonia::default::formats::FlacReader;

use super::chunks::bytes_at;
use super::pcm::ByteOrder;
use super::{DecodeError, Sound, UNFINISHED, check_size, unsupported};

/// The size of the `fLaC` marker and the STREAMINFO block, with its four bytes of type and length.
const HEADER_BYTES: u64 = 42;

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

/// This is twice what samples of 32 bits need. The limit ends the search for frames in a huge file
/// that has none.
const MOST_BYTES_PER_SAMPLE: u64 = 8;

pub fn read(mut file: File) -> Result<Sound, DecodeError> {
    let header = skip_metadata(&mut file)?.header;
    // These 64 bits hold the rate (20 bits), the channels less one (3), the bits of a sample less
    // one (5), and the frames (36).
    let packed = ByteOrder::Big.number(&header[18..26]);
    let rate = (packed >> 44) as u32;
    let channel_count = (packed >> 41 & 7) + 1;
    let frames = packed & ((1 << 36) - 1);
    if frames == 0 {
        return Err(UNFINISHED.into());
    }
    check_size((frames * channel_count).try_into().unwrap_or(usize::MAX))?;

    let bytes = bytes_before_tag(&mut file)?
        .min(HEADER_BYTES + MOST_BYTES_PER_SAMPLE * frames * channel_count);
    let coded = file.take(bytes);
    let channels = decode(Cursor::new(header).chain(coded), frames as usize)?;
    Ok(Sound { rate, channels })
}

/// The number of bytes that are left in the file, not counting an ID3v1 tag at its end. symphonia
/// would lose the frame before such a tag.
fn bytes_before_tag(file: &mut File) -> Result<u64, DecodeError> {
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

struct Metadata {
    /// The marker and STREAMINFO alone. A fault in tags or pictures is no reason to refuse the sound.
    header: Vec<u8>,
    /// Where in the file the body of the Vorbis comment is.
    comment: Option<Range<u64>>,
}

/// Seeks to the first frame.
fn skip_metadata(file: &mut File) -> Result<Metadata, DecodeError> {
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

fn decode(source: impl Read + Send + Sync, frames: usize) -> Result<Vec<Vec<f32>>, DecodeError> {
    let damaged = |why| format!("it is cut short or damaged ({why})");
    let source = Box::new(ReadOnlySource::new(source));
    let stream = MediaSourceStream::new(source, MediaSourceStreamOptions::default());
    let mut reader = FlacReader::try_new(stream, FormatOptions::default()).map_err(damaged)?;
    let codec = (reader.tracks().first())
        .and_then(|track| track.codec_params.as_ref()?.audio())
        .ok_or("it has no sound")?;
    let options = AudioDecoderOptions::default().verify(true);
    let mut decoder = FlacDecoder::try_new(codec, &options).map_err(damaged)?;

    let mut channels: Vec<Vec<f32>> = Vec::new();
    let mut block: Vec<Vec<f32>> = Vec::new();
    let mut decoded_frames = 0;
    while let Ok(Some(packet)) = reader.next_packet() {
        let decoded = decoder.decode(&packet).map_err(damaged)?;
        decoded_frames += decoded.frames();
        if decoded_frames > frames {
            return Err(format!("it is damaged: it has more than its {frames} frames").into());
        }
        decoded.copy_to_vecs_planar(&mut block);
        channels.resize(block.len(), Vec::new());
        for (channel, more) in channels.iter_mut().zip(&block) {
            channel.extend(more);
        }
    }
    if decoded_frames < frames {
        let why =
            format!("it is cut short or damaged: {decoded_frames} of {frames} frames are there");
        return Err(why.into());
    }
    if decoder.finalize().verify_ok == Some(false) {
        return Err("it is damaged: its samples do not match their checksum".into());
    }
    Ok(channels)
}
