//! The header of a WAV file with 32-bit float samples. A file that is too long for the 32-bit lengths
//! of WAV becomes RF64 (EBU Tech 3306), which has its lengths in a `ds64` chunk.

use std::fmt::Display;

use super::chunks::{self, NO_LENGTH};
use super::decoder::Header;
use crate::error::{Error, Result};

pub const SAMPLE_BYTES: usize = size_of::<f32>();

/// The format tag of WAVE_FORMAT_EXTENSIBLE.
const EXTENSIBLE: u16 = 0xFFFE;

/// The size of the fields that the extensible format adds.
const EXTENSION_BYTES: u16 = 22;

/// KSDATAFORMAT_SUBTYPE_IEEE_FLOAT.
const FLOAT_GUID: &[u8] = b"\x03\0\0\0\0\0\x10\0\x80\0\0\xAA\0\x38\x9B\x71";

/// A channel mask has bits for this many loudspeakers.
const MASK_BITS: u16 = 18;

/// The size of the `ds64` chunk, with its name and length.
const DS64_BYTES: u64 = 36;

pub fn cannot_make(why: impl Display) -> Error {
    Error::storage(format!("cannot make a WAV file: {why}"))
}

/// The size of all samples of a sound.
pub fn data_bytes(sound: Header) -> u64 {
    sound.frames * (SAMPLE_BYTES * sound.channels) as u64
}

/// All that comes before the samples, in a file that has `trailing_bytes` after them.
pub fn to_bytes(sound: Header, trailing_bytes: usize) -> Result<Vec<u8>> {
    let format = chunks::to_bytes(b"fmt ", &format_body(sound)?);
    let data_bytes = data_bytes(sound);
    // The outer chunk holds its kind, the format, the name and length of the samples, and the rest.
    let riff_bytes = (4 + format.len() + 8 + trailing_bytes) as u64 + data_bytes;
    let field = |length: u64| (length as u32).to_le_bytes();

    if riff_bytes < NO_LENGTH {
        let riff = [*b"RIFF", field(riff_bytes), *b"WAVE"].concat();
        let data = [*b"data", field(data_bytes)].concat();
        return Ok([riff, format, data].concat());
    }
    let riff = [*b"RF64", field(NO_LENGTH), *b"WAVE"].concat();
    let lengths = [riff_bytes + DS64_BYTES, data_bytes, sound.frames].map(u64::to_le_bytes);
    let no_further_lengths = field(0);
    let ds64 = chunks::to_bytes(
        b"ds64",
        &[lengths.as_flattened(), &no_further_lengths].concat(),
    );
    let data = [*b"data", field(NO_LENGTH)].concat();
    Ok([riff, ds64, format, data].concat())
}

/// The body of the `fmt ` chunk. Fails if its fields cannot describe the sound.
fn format_body(sound: Header) -> Result<Vec<u8>> {
    let too_many = || cannot_make("it has too many channels");
    let frame_bytes = u16::try_from(SAMPLE_BYTES * sound.channels).map_err(|_| too_many())?;
    let bytes_per_second = sound
        .rate
        .checked_mul(frame_bytes.into())
        .ok_or_else(too_many)?;
    let channels = sound.channels as u16;
    let bits = 8 * SAMPLE_BYTES as u16;
    let channel_mask: u32 = (1 << channels.min(MASK_BITS)) - 1;

    let mut body = Vec::new();
    body.extend(EXTENSIBLE.to_le_bytes());
    body.extend(channels.to_le_bytes());
    body.extend(sound.rate.to_le_bytes());
    body.extend(bytes_per_second.to_le_bytes());
    body.extend(frame_bytes.to_le_bytes());
    body.extend(bits.to_le_bytes());
    body.extend(EXTENSION_BYTES.to_le_bytes());
    body.extend(bits.to_le_bytes());
    body.extend(channel_mask.to_le_bytes());
    body.extend(FLOAT_GUID);
    Ok(body)
}
