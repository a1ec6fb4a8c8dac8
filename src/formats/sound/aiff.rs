//! Reads AIFF, and AIFF-C that is not compressed.
//!
//! symphonia ignores the header's count of frames, and so cannot tell that some are missing.

use std::io::{Read, Seek};

use super::pcm::{Coding, Order, Samples};
use super::{Sound, UNFINISHED, Why, chunks, unsupported};

/// The `SSND` chunk opens with the samples' offset and a block size.
const PREAMBLE: u64 = 8;

pub fn read(file: &mut (impl Read + Seek)) -> Result<Sound, Why> {
    let names_coding = match &chunks::bytes_at(file, 8, 4)?[..] {
        b"AIFF" => false,
        b"AIFC" => true,
        _ => return Err("it is not a whole AIFF file".into()),
    };
    let chunks = chunks::walk(file, Order::Big, b"SSND", None)?;
    let common: [u8; 22] = chunks::find(&chunks, b"COMM")?.head(file)?;
    let field = |start: usize, bytes: usize| Order::Big.number(&common[start..][..bytes]);
    let (channels, frames, bits) = (field(0, 2), field(2, 4), field(6, 2));
    let name = if names_coding { &common[18..] } else { b"NONE" };
    let (coding, order, width) = storage(name, bits.div_ceil(8))?;

    let frame = channels * width;
    if frame == 0 {
        let why = format!("it is damaged: its header gives {channels} channels of {bits} bits");
        return Err(why.into());
    }
    let data = chunks::find(&chunks, b"SSND")?;
    let preamble: [u8; PREAMBLE as usize] = data.head(file)?;
    let skipped = PREAMBLE + Order::Big.number(&preamble[..4]);
    let length = data.length.saturating_sub(skipped);
    // The samples may be padded to whole blocks, and to an even size.
    let padding = Order::Big.number(&preamble[4..]).max(1);
    if length / frame < frames {
        let there = length / frame;
        return Err(format!("it is cut short: {there} of {frames} frames are there").into());
    } else if length - frames * frame > padding {
        return Err(UNFINISHED.into());
    }

    let samples = Samples {
        start: data.start + skipped,
        frames,
        channels: channels as usize,
        width: width as usize,
        coding,
        order,
    };
    Ok(Sound {
        rate: extended(field(8, 2), field(10, 8)).round() as u32,
        channels: samples.read(file)?,
    })
}

/// What a compression type stands for. Most of them overrule the header's `width` in bytes.
fn storage(name: &[u8], width: u64) -> Result<(Coding, Order, u64), Why> {
    Ok(match &name.to_ascii_lowercase()[..] {
        b"none" | b"twos" => (Coding::Signed, Order::Big, width),
        b"sowt" => (Coding::Signed, Order::Little, width),
        b"in24" => (Coding::Signed, Order::Big, 3),
        b"42ni" | b"42n1" => (Coding::Signed, Order::Little, 3),
        b"in32" => (Coding::Signed, Order::Big, 4),
        b"23ni" => (Coding::Signed, Order::Little, 4),
        b"raw " => (Coding::Unsigned, Order::Big, width),
        b"fl32" => (Coding::Float, Order::Big, 4),
        b"fl64" => (Coding::Float, Order::Big, 8),
        b"alaw" => (Coding::ALaw, Order::Big, 1),
        b"ulaw" => (Coding::MuLaw, Order::Big, 1),
        _ => {
            let name = name.escape_ascii();
            return Err(unsupported(&format!("its compression ({name})")));
        }
    })
}

/// An 80-bit float: a sign, 15 bits of exponent biased by 16383, and a mantissa of 1 + 63 bits.
fn extended(sign_and_exponent: u64, mantissa: u64) -> f64 {
    let sign = if sign_and_exponent < 0x8000 {
        1.0
    } else {
        -1.0
    };
    sign * mantissa as f64 * 2f64.powi((sign_and_exponent & 0x7FFF) as i32 - 16383 - 63)
}
