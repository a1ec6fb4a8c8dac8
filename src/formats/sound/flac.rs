//! Reads FLAC with symphonia. symphonia skips damaged frames, so the result is compared with the
//! length and the checksum in the header.

use std::fs::File;
use std::io::{Cursor, Read, Seek, SeekFrom};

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

/// The limit on metadata blocks. Real files have a handful.
const MOST_BLOCKS: usize = 10_000;

/// This is twice what samples of 32 bits need. The limit ends the search for frames in a huge file
/// that has none.
const MOST_BYTES_PER_SAMPLE: u64 = 8;

pub fn read(mut file: File) -> Result<Sound, DecodeError> {
    let header = skip_metadata(&mut file)?;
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

/// Seeks to the first frame, and returns a header that leaves out tags and pictures. A fault in
/// those is no reason to refuse the sound.
fn skip_metadata(file: &mut File) -> Result<Vec<u8>, DecodeError> {
    let start = leading_tag_bytes(file)?;
    let mut header = bytes_at(file, start, HEADER_BYTES)?;
    if header.len() == HEADER_BYTES as usize && !header.starts_with(b"fLaC") {
        return Err(unsupported("MP3 or other sound behind an ID3 tag"));
    }

    let mut offset = start + 4;
    for _ in 0..MOST_BLOCKS {
        let block = bytes_at(file, offset, 4)?;
        if block.len() < 4 || header.len() < HEADER_BYTES as usize {
            return Err("it is cut short within its header".into());
        }
        offset += 4 + ByteOrder::Big.number(&block[1..]);
        if block[0] & LAST_BLOCK != 0 {
            header[4] |= LAST_BLOCK;
            file.seek(SeekFrom::Start(offset))?;
            return Ok(header);
        }
    }
    Err("its header is damaged".into())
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
