//! Sound files: WAV, RF64, AIFF and FLAC are read, and 32-bit float WAV is written.
//!
//! A file is known by its content, not its name. It is read whole or refused with the cause, and
//! what its header claims is checked before memory is set aside for it.

mod aiff;
mod chunks;
mod flac;
mod pcm;
#[cfg(test)]
mod tests;
mod wav;

use std::fs::{self, File};
use std::io::{Cursor, Read, Seek, Write};
use std::ops::Range;
use std::path::Path;

use hound::{SampleFormat, WavSpec, WavWriter};

use crate::dsp::SAMPLE_RATES;
use crate::dsp::resample::Resampler;
use crate::error::{Error, Result};
use crate::files;

/// Over all channels: 1 GiB in memory, and well within what a WAV header can count.
const MOST_SAMPLES: usize = 1 << 28;

const HIGHEST_RATE: u32 = 1_536_000;

/// The most samples as doubles, and as much again for other chunks.
const LARGEST_WAV: u64 = 16 * MOST_SAMPLES as u64;

/// Names with these endings promise a format that is not written.
const OTHER_ENDINGS: [&str; 5] = ["flac", "aif", "aiff", "mp3", "ogg"];

const UNFINISHED: &str = "its header is unfinished, as after an interrupted recording or writing \
    to a pipe: let a sound editor save it again";

/// A reason why a file cannot be decoded.
type Why = Box<dyn std::error::Error>;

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
        let sound = open(path).and_then(decode);
        let sound = sound.map_err(|why| Error::unreadable(path, why))?;

        let is_absurd = |x: &f32| x.is_nan() || x.abs() > 1e10;
        if sound.frames() == 0 {
            let error = Error::unreadable(path, "it holds no samples");
            return Err(error.help("a recorder that is interrupted leaves a header that says so"));
        } else if !(1..=HIGHEST_RATE).contains(&sound.rate) {
            return Err(Error::unreadable(
                path,
                format!("its sample rate is {} Hz", sound.rate),
            ));
        } else if sound.channels.iter().flatten().any(is_absurd) {
            return Err(Error::unreadable(
                path,
                "it holds samples that are not numbers, or are infinite",
            ));
        }
        Ok(sound)
    }

    /// Unlike [`Self::read`], it passes no judgement on the rate or the samples.
    pub fn from_wav(source: impl Read) -> std::result::Result<Self, Why> {
        let mut bytes = Vec::new();
        source.take(LARGEST_WAV).read_to_end(&mut bytes)?;
        wav::read(&mut Cursor::new(bytes))
    }

    /// Writes WAV whatever the name says.
    pub fn write(&self, path: &Path) -> Result<()> {
        files::replace(path, &to_wav(self.rate, &self.channels)?)?;

        let ending = path.extension().unwrap_or_default();
        if OTHER_ENDINGS.iter().any(|x| ending.eq_ignore_ascii_case(x)) {
            tracing::warn!(
                "{} is a WAV file despite its name; aurig writes no other kind of sound file",
                path.display()
            );
        }
        Ok(())
    }
}

/// Looks first, because opening a pipe waits for its writer.
fn open(path: &Path) -> std::result::Result<File, Why> {
    match fs::metadata(path)? {
        found if found.is_dir() => Err("it is a folder".into()),
        found if !found.is_file() => Err("it is a pipe or a device, not a file".into()),
        _ => Ok(File::open(path)?),
    }
}

fn decode(mut file: File) -> std::result::Result<Sound, Why> {
    let mut start = Vec::new();
    (&mut file).take(4).read_to_end(&mut start)?;
    file.rewind()?;

    let other = match &start[..] {
        [] => return Err("it is empty".into()),
        b"RIFF" | b"RF64" | b"BW64" => return wav::read(&mut file),
        b"FORM" => return aiff::read(&mut file),
        b"fLaC" | [b'I', b'D', b'3', _] => return flac::read(file),
        b"RIFX" => "big-endian WAV",
        b"riff" => "Wave64",
        b"caff" => "CAF",
        b"OggS" => "Ogg",
        b"\x89HDF" => return Err("it is a SOFA or other HDF5 file, not a sound file".into()),
        _ => return Err("it is not a WAV, AIFF or FLAC file".into()),
    };
    Err(unsupported(other))
}

fn unsupported(what: &str) -> Why {
    format!("{what} is not supported: save it as plain WAV, AIFF or FLAC").into()
}

pub fn check_size(samples: usize) -> std::result::Result<(), String> {
    if samples > MOST_SAMPLES {
        return Err(format!(
            "it has, or its header claims, more than the limit of {MOST_SAMPLES} samples"
        ));
    }
    Ok(())
}

/// The bytes of a WAV file.
pub fn to_wav(rate: u32, channels: &[Vec<f32>]) -> Result<Vec<u8>> {
    let frames = channels.first().map_or(0, Vec::len);
    let spec = float_spec(rate, channels.len(), frames)?;
    let mut bytes = Cursor::new(Vec::with_capacity(4 * frames * channels.len() + 128));
    let written = WavWriter::new(&mut bytes, spec).and_then(|mut writer| {
        interleave(&mut writer, channels)?;
        writer.finalize()
    });
    written.map_err(|why| Error::storage(format!("cannot make a WAV file: {why}")))?;
    Ok(bytes.into_inner())
}

/// Writes a WAV file that need not fit into memory. `block` gives all channels for some frames.
pub fn write_blocks(
    path: &Path,
    rate: u32,
    [channels, frames]: [usize; 2],
    mut block: impl FnMut(Range<usize>) -> Result<Vec<Vec<f32>>>,
) -> Result<()> {
    const FRAMES: usize = 2048;

    let spec = float_spec(rate, channels, frames)?;
    let failed = |why: hound::Error| match why {
        hound::Error::IoError(why) => Error::unwritable(path, &why),
        why => Error::unwritable(path, &std::io::Error::other(why)),
    };
    files::replace_with(path, |temporary| {
        let mut writer = WavWriter::create(temporary, spec).map_err(failed)?;
        for start in (0..frames).step_by(FRAMES) {
            interleave(&mut writer, &block(start..frames.min(start + FRAMES))?).map_err(failed)?;
        }
        writer.finalize().map_err(failed)
    })
}

fn float_spec(rate: u32, channels: usize, frames: usize) -> Result<WavSpec> {
    let refuse = |why: &str| Error::storage(format!("cannot make a WAV file: {why}"));
    check_size(frames.saturating_mul(channels)).map_err(|why| refuse(&why))?;
    let fits = |own: &u16| rate.checked_mul(4 * u32::from(*own)).is_some();
    Ok(WavSpec {
        channels: u16::try_from(channels)
            .ok()
            .filter(fits)
            .ok_or_else(|| refuse("it has too many channels"))?,
        sample_rate: rate,
        bits_per_sample: 32,
        sample_format: SampleFormat::Float,
    })
}

fn interleave(
    writer: &mut WavWriter<impl Write + Seek>,
    channels: &[Vec<f32>],
) -> hound::Result<()> {
    (0..channels.first().map_or(0, Vec::len)).try_for_each(|frame| {
        channels
            .iter()
            .try_for_each(|channel| writer.write_sample(channel[frame]))
    })
}

/// Tells these samples from others.
pub fn checksum(channels: &[Vec<f32>]) -> u32 {
    let mut hasher = crc32fast::Hasher::new();
    for part in channels.iter().flat_map(|own| own.chunks(1 << 16)) {
        hasher.update(
            &part
                .iter()
                .flat_map(|x| x.to_le_bytes())
                .collect::<Vec<_>>(),
        );
    }
    hasher.finalize()
}

/// A resampler for the file at `path`. It fails if the sample rate of that file is beyond the limits.
pub fn resampler(path: &Path, from: f64, to: u32) -> Result<Resampler> {
    let [lowest, highest] = SAMPLE_RATES;
    if !(lowest..=highest).contains(&(from.round() as u32)) {
        let why =
            format!("its sample rate is {from} Hz, and the limits are {lowest} and {highest}");
        return Err(Error::unreadable(path, why));
    }
    Ok(Resampler::new(from.round() as u32, to))
}
