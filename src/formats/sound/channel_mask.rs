//! The channel mask of a sound file, which says for which loudspeakers its channels are meant. Only
//! the file's header is read.

use std::fs::File;
use std::path::Path;

use super::{DecodeError, chunks, flac, open, wav};
use crate::error::{Error, Result};

/// The `dwChannelMask` of WAVE_FORMAT_EXTENSIBLE: one bit for each loudspeaker that has a channel.
/// The channels are in the order of the bits, from the lowest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ChannelMask(pub u32);

impl ChannelMask {
    /// Left and right.
    pub const FRONT_PAIR: u32 = 0x3;
    pub const CENTRE: u32 = 0x4;
    pub const LFE: u32 = 0x8;
    pub const BACK_PAIR: u32 = 0x30;
    pub const SIDE_PAIR: u32 = 0x600;
    pub const TOP_FRONT_PAIR: u32 = 0x5000;
    pub const TOP_BACK_PAIR: u32 = 0x28000;

    /// The mask of a WAV or FLAC file. It is `None` if the file assigns no loudspeakers.
    pub fn read(path: &Path) -> Result<Option<Self>> {
        let bits = open(path)
            .and_then(|mut file| bits_of(&mut file))
            .map_err(|why| Error::unreadable(path, why))?;
        Ok((bits != 0).then_some(Self(bits)))
    }
}

fn bits_of(file: &mut File) -> std::result::Result<u32, DecodeError> {
    match &chunks::bytes_at(file, 0, 4)?[..] {
        b"RIFF" | b"RF64" | b"BW64" => wav::channel_mask(file),
        b"fLaC" | [b'I', b'D', b'3', _] => flac::channel_mask(file),
        _ => Ok(0),
    }
}
