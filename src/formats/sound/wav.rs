//! Reads WAV, and RF64 and BW64, which are WAV with 64-bit lengths.
//!
//! hound cannot read 64-bit lengths or doubles, and fails on chunks of odd size. symphonia ties
//! channels to loudspeaker positions, of which there are too few for a set of responses.

use std::io::{Read, Seek};

use super::chunks::{self, Chunk};
use super::pcm::{ByteOrder, Coding, PcmDecoder, SampleLayout};
use super::{DecodeError, unsupported};

/// With this format tag, the real tag is in the first two bytes of a GUID.
const EXTENSIBLE: u64 = 0xFFFE;

/// The rest of the GUID in an extensible format: the usual one, and that of Ambisonic B-format.
const GUID_ENDS: [&[u8]; 2] = [
    b"\0\0\0\0\x10\0\x80\0\0\xAA\0\x38\x9B\x71",
    b"\0\0\x21\x07\xD3\x11\x86\x44\xC8\xC1\xCA\0\0\0",
];

pub fn open<R: Read + Seek>(mut source: R) -> Result<PcmDecoder<R>, DecodeError> {
    let file = &mut source;
    let chunks = list_chunks(file)?;
    let format = Format::read(file, chunks::find(&chunks, b"fmt ")?)?;
    let data = chunks::find(&chunks, b"data")?;

    let frame_bytes = (format.channels * format.width) as u64;
    // One extra byte is padding that the writer has counted into the length.
    if data.length % frame_bytes > 1 {
        return Err("it is damaged: its samples end in the middle of a frame".into());
    }
    let layout = SampleLayout {
        start: data.start,
        frames: data.length / frame_bytes,
        channels: format.channels,
        width: format.width,
        coding: format.coding,
        order: ByteOrder::Little,
        has_spare_byte: format.has_spare_byte,
    };
    PcmDecoder::new(source, format.rate, layout)
}

/// Whether the file starts as WAV, RF64 or BW64 does.
pub fn is_wav(file: &mut (impl Read + Seek)) -> Result<bool, DecodeError> {
    let marker = chunks::bytes_at(file, 0, 4)?;
    Ok(matches!(&marker[..], b"RIFF" | b"RF64" | b"BW64"))
}

pub fn list_chunks(file: &mut (impl Read + Seek)) -> Result<Vec<Chunk>, DecodeError> {
    let long_length = long_length(file)?;
    chunks::walk(file, ByteOrder::Little, b"data", long_length)
}

/// The bits of the channel mask, which are 0 unless the format is extensible.
pub fn channel_mask(file: &mut (impl Read + Seek)) -> Result<u32, DecodeError> {
    let chunks = list_chunks(file)?;
    Ok(Format::read(file, chunks::find(&chunks, b"fmt ")?)?.channel_mask)
}

/// The length of the samples in bytes according to the `ds64` chunk, which only RF64 and BW64 have.
fn long_length(file: &mut (impl Read + Seek)) -> Result<Option<u64>, DecodeError> {
    let start = chunks::bytes_at(file, 0, 36)?;
    if start.len() < 36 {
        return Err("it is cut short within its header".into());
    }
    match (&start[..4], &start[8..12], &start[12..16]) {
        (b"RIFF", b"WAVE", _) => Ok(None),
        (b"RF64" | b"BW64", b"WAVE", b"ds64") => Ok(Some(ByteOrder::Little.number(&start[28..]))),
        (b"RF64" | b"BW64", b"WAVE", _) => {
            Err("it is damaged: RF64 and BW64 start with a ds64 chunk, and it has none".into())
        }
        _ => Err("it is not a WAV file".into()),
    }
}

/// The content of the `fmt ` chunk.
struct Format {
    rate: u32,
    channels: usize,
    /// The size of one sample in bytes.
    width: usize,
    coding: Coding,
    /// Samples of three bytes take up four, and the header does not say which is unused.
    has_spare_byte: bool,
    channel_mask: u32,
}

impl Format {
    fn read(file: &mut (impl Read + Seek), chunk: Chunk) -> Result<Self, DecodeError> {
        let body: [u8; 40] = chunk.head(file)?;
        let field = |start: usize, bytes: usize| ByteOrder::Little.number(&body[start..][..bytes]);
        let channels = field(2, 2);
        let frame_bytes = field(12, 2);
        let bits = field(14, 2);

        let tag = match field(0, 2) {
            EXTENSIBLE if GUID_ENDS.contains(&&body[26..]) => field(24, 2),
            tag => tag,
        };
        let coding = match tag {
            1 if bits <= 8 => Coding::Unsigned,
            1 => Coding::Signed,
            3 => Coding::Float,
            6 => Coding::ALaw,
            7 => Coding::MuLaw,
            _ => return Err(unsupported(&format!("its coding (format {tag:#06x})"))),
        };

        let needed_bytes = bits.div_ceil(8);
        let has_spare_byte =
            coding == Coding::Signed && needed_bytes == 3 && frame_bytes == 4 * channels;
        if frame_bytes == 0 || (frame_bytes != needed_bytes * channels && !has_spare_byte) {
            return Err(format!(
                "it is damaged: its header gives {channels} channels of {bits} bits in {frame_bytes} bytes"
            )
            .into());
        }
        Ok(Self {
            rate: field(4, 4) as u32,
            channels: channels as usize,
            width: (frame_bytes / channels) as usize,
            coding,
            has_spare_byte,
            channel_mask: match field(0, 2) {
                EXTENSIBLE => field(20, 4) as u32,
                _ => 0,
            },
        })
    }
}
