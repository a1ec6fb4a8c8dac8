//! Sound files: WAV, RF64, AIFF and FLAC are read, and 32-bit float WAV is written.
//!
//! A file's format is recognised by its content, not its name. A file is read whole or refused
//! with the cause. The sizes that its header claims are checked before memory is allocated.

mod aiff;
mod channel_mask;
mod chunks;
mod comment;
mod extra_chunk;
mod flac;
mod pcm;
#[cfg(test)]
mod tests;
mod wav;
mod write;

use std::fs::{self, File};
use std::io::{Cursor, Read, Seek};
use std::path::Path;

pub use channel_mask::ChannelMask;
pub use comment::{NOTE_TITLE, read_comment, warn_of_noted_doubts};
pub use extra_chunk::read_chunk;
pub use write::{to_wav, write_blocks};

use crate::dsp::SAMPLE_RATES;
use crate::dsp::resample::Resampler;
use crate::error::{Error, Result};
use crate::finding::Code;
use crate::{files, input_warnings};

/// The limit for all channels together. This many samples take 1 GiB in memory, which is well
/// within what a WAV header can count.
const MOST_SAMPLES: usize = 1 << 28;

/// A sample rate above this many Hz is a fault in the file.
const HIGHEST_RATE: u32 = 1_536_000;

/// A sample above this size is not sound.
const ABSURD_SAMPLE: f32 = 1e10;

/// This many bytes hold the most samples as doubles, and as much again for other chunks.
const LARGEST_WAV: u64 = 16 * MOST_SAMPLES as u64;

/// A name with one of these extensions promises a format that aurig does not write.
const OTHER_EXTENSIONS: [&str; 5] = ["flac", "aif", "aiff", "mp3", "ogg"];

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
        let sound = open(path)
            .and_then(decode)
            .map_err(|why| Error::unreadable(path, why))?;

        if sound.frames() == 0 {
            let error = Error::unreadable(path, "it holds no samples");
            return Err(error.help("a recorder that is interrupted leaves a header that says so"));
        }
        if !(1..=HIGHEST_RATE).contains(&sound.rate) {
            let why = format!("its sample rate is {} Hz", sound.rate);
            return Err(Error::unreadable(path, why));
        }
        let is_absurd = |sample: &f32| sample.is_nan() || sample.abs() > ABSURD_SAMPLE;
        if sound.channels.iter().flatten().any(is_absurd) {
            let why = "it holds samples that are not numbers, or are infinite";
            return Err(Error::unreadable(path, why));
        }
        Ok(sound)
    }

    /// Decodes a WAV file. Unlike [`Self::read`], this does not check the rate or the samples.
    pub fn from_wav(source: impl Read) -> std::result::Result<Self, DecodeError> {
        let mut bytes = Vec::new();
        source.take(LARGEST_WAV).read_to_end(&mut bytes)?;
        wav::read(&mut Cursor::new(bytes))
    }

    /// Writes a WAV file, whatever extension `path` has.
    pub fn write(&self, path: &Path) -> Result<()> {
        self.write_with_comment(path, "")
    }

    /// Like [`Self::write`]. The file also gets the `comment`, unless that is empty.
    pub fn write_with_comment(&self, path: &Path, comment: &str) -> Result<()> {
        let mut wav = Cursor::new(to_wav(self.rate, &self.channels)?);
        comment::append(&mut wav, comment).map_err(|why| Error::unwritable(path, &why))?;
        files::replace(path, wav.get_ref())?;

        let extension = path.extension().unwrap_or_default();
        if OTHER_EXTENSIONS
            .iter()
            .any(|other| extension.eq_ignore_ascii_case(other))
        {
            let message = format!(
                "{} is a WAV file despite its name; aurig writes no other kind of sound file",
                path.display()
            );
            input_warnings::warn(Code::SettingIgnored, message);
        }
        Ok(())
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

fn decode(mut file: File) -> std::result::Result<Sound, DecodeError> {
    let mut start = Vec::new();
    (&mut file).take(4).read_to_end(&mut start)?;
    file.rewind()?;

    match &start[..] {
        [] => Err("it is empty".into()),
        b"RIFF" | b"RF64" | b"BW64" => wav::read(&mut file),
        b"FORM" => aiff::read(&mut file),
        b"fLaC" | [b'I', b'D', b'3', _] => flac::read(file),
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
    let [lowest, highest] = SAMPLE_RATES;
    if !(lowest..=highest).contains(&(from.round() as u32)) {
        let why =
            format!("its sample rate is {from} Hz, and the limits are {lowest} and {highest}");
        return Err(Error::unreadable(path, why));
    }
    Ok(Resampler::new(from.round() as u32, to))
}
