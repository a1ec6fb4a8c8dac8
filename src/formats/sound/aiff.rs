//! Reads AIFF, and AIFF-C that is not compressed.
//!
//! symphonia is not used, since it ignores the header's count of frames and so cannot tell that
//! some are missing.

use std::io::{Read, Seek};

use super::pcm::{ByteOrder, Coding, PcmDecoder, SampleLayout};
use super::{DecodeError, UNFINISHED, chunks, unsupported};

/// The `SSND` chunk opens with the samples' offset and a block size.
const PREAMBLE_BYTES: u64 = 8;

pub fn open<R: Read + Seek>(mut source: R) -> Result<PcmDecoder<R>, DecodeError> {
    let file = &mut source;
    let is_aiff_c = match &chunks::bytes_at(file, 8, 4)?[..] {
        b"AIFF" => false,
        b"AIFC" => true,
        _ => return Err("it is not a whole AIFF file".into()),
    };
    let chunks = chunks::walk(file, ByteOrder::Big, b"SSND", None)?;
    let common: [u8; 22] = chunks::find(&chunks, b"COMM")?.head(file)?;
    let field = |start: usize, bytes: usize| ByteOrder::Big.number(&common[start..][..bytes]);
    let channels = field(0, 2);
    let frames = field(2, 4);
    let bits = field(6, 2);
    let compression = if is_aiff_c { &common[18..] } else { b"NONE" };
    let Storage {
        coding,
        order,
        width,
    } = Storage::of(compression, bits.div_ceil(8))?;

    let frame_bytes = channels * width;
    if frame_bytes == 0 {
        let why = format!("it is damaged: its header gives {channels} channels of {bits} bits");
        return Err(why.into());
    }
    let data = chunks::find(&chunks, b"SSND")?;
    let preamble: [u8; PREAMBLE_BYTES as usize] = data.head(file)?;
    let skipped = PREAMBLE_BYTES + ByteOrder::Big.number(&preamble[..4]);
    let length = data.length.saturating_sub(skipped);
    // The samples may be padded to whole blocks, and to an even size.
    let padding = ByteOrder::Big.number(&preamble[4..]).max(1);
    if length / frame_bytes < frames {
        let present = length / frame_bytes;
        return Err(format!("it is cut short: {present} of {frames} frames are there").into());
    }
    if length - frames * frame_bytes > padding {
        return Err(UNFINISHED.into());
    }

    let layout = SampleLayout {
        start: data.start + skipped,
        frames,
        channels: channels as usize,
        width: width as usize,
        coding,
        order,
        has_spare_byte: false,
    };
    let rate = extended_float(field(8, 2), field(10, 8)).round() as u32;
    PcmDecoder::new(source, rate, layout)
}

/// How one sample is stored.
struct Storage {
    coding: Coding,
    order: ByteOrder,
    /// The size of one sample in bytes.
    width: u64,
}

impl Storage {
    /// What an AIFF-C compression type stands for. Most types overrule the `width` in the header.
    fn of(compression: &[u8], width: u64) -> Result<Self, DecodeError> {
        let (coding, order, width) = match &compression.to_ascii_lowercase()[..] {
            b"none" | b"twos" => (Coding::Signed, ByteOrder::Big, width),
            b"sowt" => (Coding::Signed, ByteOrder::Little, width),
            b"in24" => (Coding::Signed, ByteOrder::Big, 3),
            b"42ni" | b"42n1" => (Coding::Signed, ByteOrder::Little, 3),
            b"in32" => (Coding::Signed, ByteOrder::Big, 4),
            b"23ni" => (Coding::Signed, ByteOrder::Little, 4),
            b"raw " => (Coding::Unsigned, ByteOrder::Big, width),
            b"fl32" => (Coding::Float, ByteOrder::Big, 4),
            b"fl64" => (Coding::Float, ByteOrder::Big, 8),
            b"alaw" => (Coding::ALaw, ByteOrder::Big, 1),
            b"ulaw" => (Coding::MuLaw, ByteOrder::Big, 1),
            _ => {
                let name = compression.escape_ascii();
                return Err(unsupported(&format!("its compression ({name})")));
            }
        };
        Ok(Self {
            coding,
            order,
            width,
        })
    }
}

/// An 80-bit float: a sign, 15 bits of exponent biased by 16383, and a mantissa of 1 + 63 bits.
fn extended_float(sign_and_exponent: u64, mantissa: u64) -> f64 {
    let sign = if sign_and_exponent < 0x8000 {
        1.0
    } else {
        -1.0
    };
    sign * mantissa as f64 * 2f64.powi((sign_and_exponent & 0x7FFF) as i32 - 16383 - 63)
}
