//! Reads WAV, and RF64 and BW64, which are WAV with 64-bit lengths.
//!
//! hound reads neither those nor doubles, and stumbles over chunks of odd size. symphonia ties
//! channels to loudspeaker positions, of which there are too few for a set of responses.

use std::io::{Read, Seek};

use super::chunks::{self, Chunk};
use super::pcm::{Coding, Order, Samples};
use super::{Sound, Why, unsupported};

/// This format tag leaves the real one to the first two bytes of a GUID.
const EXTENSIBLE: u64 = 0xFFFE;

/// The rest of that GUID: the usual one, and that of Ambisonic B-format.
const GUID_ENDS: [&[u8]; 2] = [
    b"\0\0\0\0\x10\0\x80\0\0\xAA\0\x38\x9B\x71",
    b"\0\0\x21\x07\xD3\x11\x86\x44\xC8\xC1\xCA\0\0\0",
];

pub fn read(file: &mut (impl Read + Seek)) -> Result<Sound, Why> {
    let long_length = long_length(file)?;
    let chunks = chunks::walk(file, Order::Little, b"data", long_length)?;
    let format = Format::read(file, chunks::find(&chunks, b"fmt ")?)?;
    let data = chunks::find(&chunks, b"data")?;

    let frame = (format.channels * format.width) as u64;
    // One byte more is padding that the writer has counted.
    if data.length % frame > 1 {
        return Err("it is damaged: its samples end in the middle of a frame".into());
    }
    let mut samples = Samples {
        start: data.start,
        frames: data.length / frame,
        channels: format.channels,
        width: format.width,
        coding: format.coding,
        order: Order::Little,
    };
    if format.has_spare_byte {
        samples.coding = find_spare_byte(&samples, file)?;
    }
    Ok(Sound {
        rate: format.rate,
        channels: samples.read(file)?,
    })
}

/// The bytes of samples according to the `ds64` chunk, if it is the kind of file that has one.
fn long_length(file: &mut (impl Read + Seek)) -> Result<Option<u64>, Why> {
    let start = chunks::bytes_at(file, 0, 36)?;
    if start.len() < 36 {
        return Err("it is cut short within its header".into());
    }
    match (&start[..4], &start[8..12], &start[12..16]) {
        (b"RIFF", b"WAVE", _) => Ok(None),
        (b"RF64" | b"BW64", b"WAVE", b"ds64") => Ok(Some(Order::Little.number(&start[28..]))),
        (b"RF64" | b"BW64", b"WAVE", _) => {
            Err("it is damaged: RF64 and BW64 start with a ds64 chunk, and it has none".into())
        }
        _ => Err("it is not a WAV file".into()),
    }
}

struct Format {
    rate: u32,
    channels: usize,
    width: usize,
    coding: Coding,
    /// Samples of three bytes take up four, and the header does not say which is unused.
    has_spare_byte: bool,
}

impl Format {
    fn read(file: &mut (impl Read + Seek), chunk: Chunk) -> Result<Self, Why> {
        let body: [u8; 40] = chunk.head(file)?;
        let field = |start: usize, bytes: usize| Order::Little.number(&body[start..][..bytes]);
        let (channels, frame, bits) = (field(2, 2), field(12, 2), field(14, 2));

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

        let needed = bits.div_ceil(8);
        let has_spare_byte = coding == Coding::Signed && needed == 3 && frame == 4 * channels;
        if frame == 0 || (frame != needed * channels && !has_spare_byte) {
            return Err(format!(
                "it is damaged: its header gives {channels} channels of {bits} bits in {frame} bytes"
            )
            .into());
        }
        Ok(Self {
            rate: field(4, 4) as u32,
            channels: channels as usize,
            width: (frame / channels) as usize,
            coding,
            has_spare_byte,
        })
    }
}

/// The format wants the lowest byte spare, but ALSA's `S24_LE` spares the highest. The wrong guess
/// is 48 dB off, so the samples decide.
fn find_spare_byte(samples: &Samples, file: &mut (impl Read + Seek)) -> Result<Coding, Why> {
    samples.check_size()?;
    let (mut lowest, mut highest) = (true, true);
    samples.each_block(file, |block| {
        for [low, _, sign, high] in block.as_chunks().0 {
            lowest &= *low == 0;
            highest &= *high == 0 || (*high == 0xFF && *sign >= 0x80);
        }
    })?;
    match (lowest, highest) {
        (true, _) => Ok(Coding::Signed),
        (_, true) => Ok(Coding::SignedLow),
        _ => Err("it is damaged: its header gives 24 bits, and its samples use 32".into()),
    }
}
