//! Writes WAV with 32-bit float samples, either into memory or block by block into a file.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, Cursor, Seek, Write};
use std::ops::Range;
use std::path::Path;

use hound::{SampleFormat, WavSpec, WavWriter};

use super::{check_size, comment};
use crate::error::{Error, Result};
use crate::files;

/// The number of frames that [`write_blocks`] asks for at a time.
const BLOCK_FRAMES: usize = 2048;

/// The header that hound writes fits into this many bytes.
const HEADER_BYTES: usize = 128;

/// The bytes of a WAV file that holds these channels.
pub fn to_wav(rate: u32, channels: &[Vec<f32>]) -> Result<Vec<u8>> {
    let frames = channels.first().map_or(0, Vec::len);
    let spec = float_spec(rate, channels.len(), frames)?;
    let mut bytes = Cursor::new(Vec::with_capacity(
        4 * frames * channels.len() + HEADER_BYTES,
    ));
    let mut writer = WavWriter::new(&mut bytes, spec).map_err(cannot_make)?;
    write_interleaved(&mut writer, channels).map_err(cannot_make)?;
    writer.finalize().map_err(cannot_make)?;
    Ok(bytes.into_inner())
}

/// Writes a WAV file that need not fit into memory. `block` is called with a range of frames, and
/// gives those frames of all channels. The file also gets the `comment`, unless that is empty.
pub fn write_blocks(
    path: &Path,
    rate: u32,
    [channels, frames]: [usize; 2],
    comment: &str,
    mut block: impl FnMut(Range<usize>) -> Result<Vec<Vec<f32>>>,
) -> Result<()> {
    let spec = float_spec(rate, channels, frames)?;
    let failed = |why: hound::Error| match why {
        hound::Error::IoError(why) => Error::unwritable(path, &why),
        why => Error::unwritable(path, &io::Error::other(why)),
    };
    files::replace_with(path, |temporary| {
        let mut writer = WavWriter::create(temporary, spec).map_err(failed)?;
        for start in (0..frames).step_by(BLOCK_FRAMES) {
            let end = frames.min(start + BLOCK_FRAMES);
            write_interleaved(&mut writer, &block(start..end)?).map_err(failed)?;
        }
        writer.finalize().map_err(failed)?;
        File::options()
            .write(true)
            .open(temporary)
            .and_then(|mut file| comment::append(&mut file, comment))
            .map_err(|why| Error::unwritable(path, &why))
    })
}

fn cannot_make(why: impl Display) -> Error {
    Error::storage(format!("cannot make a WAV file: {why}"))
}

/// Fails if the fields of a WAV header cannot describe such a sound.
fn float_spec(rate: u32, channels: usize, frames: usize) -> Result<WavSpec> {
    check_size(frames.saturating_mul(channels)).map_err(cannot_make)?;
    let too_many = || cannot_make("it has too many channels");
    let channels = u16::try_from(channels).map_err(|_| too_many())?;
    let bytes_per_second = rate.checked_mul(4 * u32::from(channels));
    if bytes_per_second.is_none() {
        return Err(too_many());
    }
    Ok(WavSpec {
        channels,
        sample_rate: rate,
        bits_per_sample: 32,
        sample_format: SampleFormat::Float,
    })
}

fn write_interleaved(
    writer: &mut WavWriter<impl Write + Seek>,
    channels: &[Vec<f32>],
) -> hound::Result<()> {
    let frames = channels.first().map_or(0, Vec::len);
    for frame in 0..frames {
        for channel in channels {
            writer.write_sample(channel[frame])?;
        }
    }
    Ok(())
}
