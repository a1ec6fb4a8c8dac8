//! Sound files: WAV, RF64, AIFF and FLAC are read, and 32-bit float WAV is written.
//!
//! A file's format is recognised by its content, not its name. A [`SoundReader`] and a
//! [`SoundWriter`] work block by block, on files of any length. A [`Sound`] is held in memory: it is
//! read whole or refused with the cause, and its size is checked before memory is allocated.

mod aiff;
mod channel_mask;
mod chunks;
mod comment;
mod decoder;
mod extra_chunk;
mod flac;
mod pcm;
mod reader;
mod recorder;
mod steps;
#[cfg(test)]
mod tests;
mod wav;
mod wav_header;
mod write;

use std::fs::{self, File};
use std::io::{Cursor, Read, Seek};
use std::path::Path;

pub use channel_mask::ChannelMask;
pub use comment::{NOTE_TITLE, read_comment, warn_of_noted_doubts};
pub use decoder::Header;
pub use extra_chunk::read_chunk;
pub use reader::{Samples, SoundReader};
pub use recorder::SoundRecorder;
pub use write::{SoundWriter, to_wav, write_blocks, write_stream};

use self::decoder::Decoder;
use crate::dsp::SAMPLE_RATES;
use crate::dsp::resample::Resampler;
use crate::error::{Error, Result};

/// The limit for all channels of a sound in memory. This many samples take 1 GiB.
const MOST_SAMPLES: usize = 1 << 28;

/// This many bytes hold the most samples as doubles, and as much again for other chunks.
const LARGEST_WAV: u64 = 16 * MOST_SAMPLES as u64;

const UNFINISHED: &str = "its header is unfinished, as after an interrupted recording or writing \
    to a pipe: let a sound editor save it again";

/// A reason why a file cannot be decoded.
type DecodeError = Box<dyn std::error::Error>;

/// One or more channels of equal length.
pub struct Sound {
    pub rate: u32,
    pub channels: Vec<Vec<f32>>,
}

impl Sound {
    pub fn frames(&self) -> usize {
        self.channels.first().map_or(0, Vec::len)
    }

    /// Refuses a file that is empty, cut short, or holds samples that are not numbers.
    pub fn read(path: &Path) -> Result<Self> {
        let mut reader = SoundReader::open_for_memory(path)?;
        Ok(Self {
            rate: reader.rate(),
            channels: reader.read_to_end()?,
        })
    }

    /// Decodes a WAV file. Unlike [`Self::read`], this does not check the rate or the samples.
    pub fn from_wav(source: impl Read) -> std::result::Result<Self, DecodeError> {
        let mut bytes = Vec::new();
        source.take(LARGEST_WAV).read_to_end(&mut bytes)?;
        let mut decoder = wav::open(Cursor::new(bytes))?;
        let header = decoder.header();
        check_size(header.samples())?;
        let mut channels = vec![Vec::new(); header.channels];
        decoder.append(header.frames as usize, &mut channels)?;
        Ok(Self {
            rate: header.rate,
            channels,
        })
    }

    /// Writes a WAV file, whatever extension `path` has.
    pub fn write(&self, path: &Path) -> Result<()> {
        self.write_with_comment(path, "")
    }

    /// Like [`Self::write`]. The file also gets the `comment`, unless that is empty.
    pub fn write_with_comment(&self, path: &Path, comment: &str) -> Result<()> {
        let channels = self.channels.len();
        let frames = self.frames() as u64;
        write_stream(path, self.rate, channels, frames, comment, |writer| {
            writer.write(&self.channels)
        })
    }
}

/// Opens an ordinary file. The kind of file is checked first, since opening a pipe waits for a
/// writer.
fn open(path: &Path) -> std::result::Result<File, DecodeError> {
    let metadata = fs::metadata(path)?;
    if metadata.is_dir() {
        return Err("it is a folder".into());
    }
    if !metadata.is_file() {
        return Err("it is a pipe or a device, not a file".into());
    }
    Ok(File::open(path)?)
}

fn decoder_for(mut file: File) -> std::result::Result<Box<dyn Decoder + Send>, DecodeError> {
    let mut start = Vec::new();
    (&mut file).take(4).read_to_end(&mut start)?;
    file.rewind()?;

    match &start[..] {
        [] => Err("it is empty".into()),
        b"RIFF" | b"RF64" | b"BW64" => Ok(Box::new(wav::open(file)?)),
        b"FORM" => Ok(Box::new(aiff::open(file)?)),
        b"fLaC" | [b'I', b'D', b'3', _] => Ok(Box::new(flac::FlacDecoder::open(file)?)),
        b"RIFX" => Err(unsupported("big-endian WAV")),
        b"riff" => Err(unsupported("Wave64")),
        b"caff" => Err(unsupported("CAF")),
        b"OggS" => Err(unsupported("Ogg")),
        b"\x89HDF" => Err("it is a SOFA or other HDF5 file, not a sound file".into()),
        _ => Err("it is not a WAV, AIFF or FLAC file".into()),
    }
}

fn unsupported(what: &str) -> DecodeError {
    format!("{what} is not supported: save it as plain WAV, AIFF or FLAC").into()
}

/// Fails if a sound with this many samples in all channels together is too large to hold.
pub fn check_size(samples: usize) -> std::result::Result<(), String> {
    if samples > MOST_SAMPLES {
        return Err(format!(
            "it has, or its header claims, more than the limit of {MOST_SAMPLES} samples"
        ));
    }
    Ok(())
}

/// A CRC-32 of the samples, channel after channel, which shows whether a sound has changed.
pub fn checksum(channels: &[Vec<f32>]) -> u32 {
    const SAMPLES_AT_A_TIME: usize = 1 << 16;

    let mut hasher = crc32fast::Hasher::new();
    for channel in channels {
        for part in channel.chunks(SAMPLES_AT_A_TIME) {
            let bytes: Vec<u8> = part
                .iter()
                .flat_map(|sample| sample.to_le_bytes())
                .collect();
            hasher.update(&bytes);
        }
    }
    hasher.finalize()
}

/// A resampler for the file at `path`. It fails if the sample rate of that file is beyond the
/// limits.
pub fn resampler(path: &Path, from: f64, to: u32) -> Result<Resampler> {
    check_convertible(path, from)?;
    Ok(Resampler::new(from.round() as u32, to))
}

/// Fails if the sample `rate` of the file at `path` is beyond the limits of resampling.
fn check_convertible(path: &Path, rate: f64) -> Result<()> {
    let [lowest, highest] = SAMPLE_RATES;
    if !(lowest..=highest).contains(&(rate.round() as u32)) {
        let why =
            format!("its sample rate is {rate} Hz, and the limits are {lowest} and {highest}");
        return Err(Error::unreadable(path, why));
    }
    Ok(())
}
