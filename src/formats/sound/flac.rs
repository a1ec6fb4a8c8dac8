//! Reads FLAC with symphonia. That passes over damaged frames, so the result is held against the
//! length and the checksum in the header.

use std::fs::File;
use std::io::{Cursor, Read, Seek, SeekFrom};

use symphonia::core::codecs::audio::{AudioDecoder, AudioDecoderOptions};
use symphonia::core::formats::{FormatOptions, FormatReader};
use symphonia::core::io::{MediaSourceStream, MediaSourceStreamOptions, ReadOnlySource};
use symphonia::default::codecs::FlacDecoder;
use symphonia::default::formats::FlacReader;

use super::chunks::bytes_at;
use super::pcm::Order;
use super::{Sound, UNFINISHED, Why, check_size, unsupported};

/// The marker, and the STREAMINFO block with its four bytes of type and length.
const HEADER: u64 = 42;

/// Set in the type of the last block before the frames.
const LAST_BLOCK: u8 = 0x80;

/// Real files have a handful.
const MOST_BLOCKS: usize = 10_000;

/// Twice what samples of 32 bits need. It ends the search for frames in a huge file that has none.
const MOST_BYTES_A_SAMPLE: u64 = 8;

pub fn read(mut file: File) -> Result<Sound, Why> {
    let header = skip_metadata(&mut file)?;
    let packed = Order::Big.number(&header[18..26]);
    let rate = (packed >> 44) as u32;
    let (count, frames) = ((packed >> 41 & 7) + 1, packed & ((1 << 36) - 1));
    if frames == 0 {
        return Err(UNFINISHED.into());
    }
    check_size((frames * count).try_into().unwrap_or(usize::MAX))?;

    let bytes = before_tag(&mut file)?.min(HEADER + MOST_BYTES_A_SAMPLE * frames * count);
    let coded = file.take(bytes);
    let channels = decode(Cursor::new(header).chain(coded), frames as usize)?;
    Ok(Sound { rate, channels })
}

/// The bytes from here to the end, less an ID3v1 tag: symphonia would lose the frame before it.
fn before_tag(file: &mut File) -> Result<u64, Why> {
    const TAG: u64 = 128;
    let (here, end) = (file.stream_position()?, file.metadata()?.len());
    let is_tagged = bytes_at(file, end.saturating_sub(TAG), 3)? == b"TAG";
    file.seek(SeekFrom::Start(here))?;
    Ok(end.saturating_sub(here + TAG * u64::from(is_tagged)))
}

/// Goes to the first frame, and returns a header that leaves out tags and pictures: a fault in
/// those is no reason to refuse the sound.
fn skip_metadata(file: &mut File) -> Result<Vec<u8>, Why> {
    let start = match bytes_at(file, 0, 10)?[..] {
        [b'I', b'D', b'3', _, _, flags, a, b, c, d] => {
            let append = |size: u64, seven_bits: u8| size << 7 | u64::from(seven_bits);
            let footer = if flags & 0x10 == 0 { 0 } else { 10 };
            10 + [a, b, c, d].into_iter().fold(0, append) + footer
        }
        _ => 0,
    };
    let mut header = bytes_at(file, start, HEADER)?;
    if header.len() == HEADER as usize && !header.starts_with(b"fLaC") {
        return Err(unsupported("MP3 or other sound behind an ID3 tag"));
    }

    let mut place = start + 4;
    for _ in 0..MOST_BLOCKS {
        let block = bytes_at(file, place, 4)?;
        if block.len() < 4 || header.len() < HEADER as usize {
            return Err("it is cut short within its header".into());
        }
        place += 4 + Order::Big.number(&block[1..]);
        if block[0] & LAST_BLOCK != 0 {
            header[4] |= LAST_BLOCK;
            file.seek(SeekFrom::Start(place))?;
            return Ok(header);
        }
    }
    Err("its header is damaged".into())
}

fn decode(source: impl Read + Send + Sync, frames: usize) -> Result<Vec<Vec<f32>>, Why> {
    let damaged = |why| format!("it is cut short or damaged ({why})");
    let source = Box::new(ReadOnlySource::new(source));
    let stream = MediaSourceStream::new(source, MediaSourceStreamOptions::default());
    let mut reader = FlacReader::try_new(stream, FormatOptions::default()).map_err(damaged)?;
    let codec = (reader.tracks().first())
        .and_then(|track| track.codec_params.as_ref()?.audio())
        .ok_or("it has no sound")?;
    let options = AudioDecoderOptions::default().verify(true);
    let mut decoder = FlacDecoder::try_new(codec, &options).map_err(damaged)?;

    let (mut channels, mut block) = (Vec::<Vec<f32>>::new(), Vec::<Vec<f32>>::new());
    let mut there = 0;
    while let Ok(Some(packet)) = reader.next_packet() {
        let decoded = decoder.decode(&packet).map_err(damaged)?;
        there += decoded.frames();
        if there > frames {
            return Err(format!("it is damaged: it has more than its {frames} frames").into());
        }
        decoded.copy_to_vecs_planar(&mut block);
        channels.resize(block.len(), Vec::new());
        for (channel, more) in channels.iter_mut().zip(&block) {
            channel.extend(more);
        }
    }
    if there < frames {
        let why = format!("it is cut short or damaged: {there} of {frames} frames are there");
        return Err(why.into());
    } else if decoder.finalize().verify_ok == Some(false) {
        return Err("it is damaged: its samples do not match their checksum".into());
    }
    Ok(channels)
}
