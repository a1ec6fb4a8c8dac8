//! Writes WAV with 32-bit float samples, either into memory or block by block into a file.

use std::fs::File;
use std::io::Write;
use std::ops::Range;
use std::path::{Path, PathBuf};

use super::decoder::Header;
use super::wav_header::{self, SAMPLE_BYTES, cannot_make};
use super::{check_size, comment};
use crate::error::{Error, Result};
use crate::finding::Code;
use crate::{files, input_warnings};

/// The number of frames that [`write_blocks`] asks for at a time.
const BLOCK_FRAMES: usize = 2048;

/// About this many bytes are interleaved at a time. They stay in the processor's cache while each
/// channel puts its samples in.
const PIECE_BYTES: usize = 1 << 18;

/// A name with one of these extensions promises a format that aurig does not write.
const OTHER_EXTENSIONS: [&str; 5] = ["flac", "aif", "aiff", "mp3", "ogg"];

/// The bytes of a WAV file that holds these channels.
pub fn to_wav(rate: u32, channels: &[Vec<f32>]) -> Result<Vec<u8>> {
    let frames = channels.first().map_or(0, Vec::len);
    let sound = Header {
        rate,
        channels: channels.len(),
        frames: frames as u64,
    };
    check_size(sound.samples()).map_err(cannot_make)?;
    let mut bytes = wav_header::to_bytes(sound, 0)?;
    bytes.reserve_exact(SAMPLE_BYTES * sound.samples());
    for piece in pieces(channels) {
        append_interleaved(channels, piece, &mut bytes);
    }
    Ok(bytes)
}

/// Takes the samples of a file that [`write_stream`] is writing.
pub struct SoundWriter {
    /// The name that the file gets once it is whole.
    path: PathBuf,
    file: File,
    channel_count: usize,
    frames_written: u64,
    piece: Vec<u8>,
}

impl SoundWriter {
    /// Starts the temporary file for `path` with a `header`.
    pub(super) fn create(path: &Path, channel_count: usize, header: &[u8]) -> Result<Self> {
        let unwritable = |why| Error::unwritable(path, &why);
        let mut file = File::create(files::temporary_path(path)).map_err(unwritable)?;
        file.write_all(header).map_err(unwritable)?;
        Ok(Self {
            path: path.to_owned(),
            file,
            channel_count,
            frames_written: 0,
            piece: Vec::new(),
        })
    }

    /// Appends a block of any length. Its `channels` are equally long.
    pub fn write(&mut self, channels: &[impl AsRef<[f32]>]) -> Result<()> {
        assert_eq!(channels.len(), self.channel_count);
        for frames in pieces(channels) {
            self.frames_written += frames.len() as u64;
            self.piece.clear();
            append_interleaved(channels, frames, &mut self.piece);
            self.file
                .write_all(&self.piece)
                .map_err(|why| Error::unwritable(&self.path, &why))?;
        }
        Ok(())
    }

    /// Lets the disk work on the blocks so far while the next ones are made.
    pub fn begin_flush(&self) {
        files::begin_flush(&self.file);
    }
}

/// Writes a WAV file of any length, which is RF64 if it needs more than 4 GiB. `fill` must give the
/// writer exactly `frames`. The file also gets the `comment`, unless that is empty.
///
/// The file appears whole or not at all, and a disk without room for it is refused at the start.
pub fn write_stream<T>(
    path: &Path,
    rate: u32,
    channels: usize,
    frames: u64,
    comment: &str,
    fill: impl FnOnce(&mut SoundWriter) -> Result<T>,
) -> Result<T> {
    let sound = Header {
        rate,
        channels,
        frames,
    };
    let trailer = comment::to_chunk(comment);
    let header = wav_header::to_bytes(sound, trailer.len())?;
    let size = (header.len() + trailer.len()) as u64 + wav_header::data_bytes(sound);
    let unwritable = |why| Error::unwritable(path, &why);

    let mut filled = None;
    files::replace_with(path, |_| {
        files::require_space(path, size)?;
        let mut writer = SoundWriter::create(path, channels, &header)?;
        filled = Some(fill(&mut writer)?);
        let written = writer.frames_written;
        if written != frames {
            return Err(cannot_make(format!("it got {written} of {frames} frames")));
        }
        writer.file.write_all(&trailer).map_err(unwritable)
    })?;
    warn_of_misleading_name(path);
    Ok(filled.expect("the file has been filled"))
}

/// Like [`write_stream`]. `block` is called with a range of frames, and gives those frames of all
/// channels.
pub fn write_blocks(
    path: &Path,
    rate: u32,
    [channels, frames]: [usize; 2],
    comment: &str,
    mut block: impl FnMut(Range<usize>) -> Result<Vec<Vec<f32>>>,
) -> Result<()> {
    write_stream(path, rate, channels, frames as u64, comment, |writer| {
        for start in (0..frames).step_by(BLOCK_FRAMES) {
            let end = frames.min(start + BLOCK_FRAMES);
            writer.write(&block(start..end)?)?;
        }
        Ok(())
    })
}

pub(super) fn warn_of_misleading_name(path: &Path) {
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
}

/// The ranges of frames in which the `channels` are interleaved.
fn pieces(channels: &[impl AsRef<[f32]>]) -> impl Iterator<Item = Range<usize>> {
    let frames = channels.first().map_or(0, |channel| channel.as_ref().len());
    let step = PIECE_BYTES.div_ceil(SAMPLE_BYTES * channels.len().max(1));
    (0..frames)
        .step_by(step)
        .map(move |start| start..frames.min(start + step))
}

fn append_interleaved(channels: &[impl AsRef<[f32]>], frames: Range<usize>, bytes: &mut Vec<u8>) {
    let start = bytes.len();
    bytes.resize(start + SAMPLE_BYTES * channels.len() * frames.len(), 0);
    let (slots, _) = bytes[start..].as_chunks_mut::<SAMPLE_BYTES>();
    for (index, channel) in channels.iter().enumerate() {
        let samples = &channel.as_ref()[frames.clone()];
        for (frame, sample) in slots.chunks_exact_mut(channels.len()).zip(samples) {
            frame[index] = sample.to_le_bytes();
        }
    }
}
