//! Writes a WAV file whose length is not known until it ends.

use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use super::decoder::Header;
use super::wav_header::{self, SAMPLE_BYTES};
use super::write::{SoundWriter, warn_of_misleading_name};
use crate::error::{Error, Result};
use crate::files;

/// This many bytes are moved at a time, when the samples make room for the header of RF64.
const MOVE_BYTES: u64 = 1 << 20;

/// The samples go to a temporary file, which gets its name from [`SoundRecorder::finish`]. The result
/// is what [`super::write_stream`] would have written.
pub struct SoundRecorder {
    writer: SoundWriter,
    path: PathBuf,
    /// The rate and the channels. Its frames are 0.
    empty: Header,
    /// The offset of the first sample in the temporary file.
    start: u64,
}

impl SoundRecorder {
    pub fn create(path: &Path, rate: u32, channels: usize) -> Result<Self> {
        let empty = Header {
            rate,
            channels,
            frames: 0,
        };
        let header = wav_header::to_bytes(empty, 0)?;
        files::require_ordinary(path)?;
        Ok(Self {
            writer: SoundWriter::create(path, channels, &header)?,
            path: path.to_owned(),
            empty,
            start: header.len() as u64,
        })
    }

    /// Appends a block of any length. After a failure, no more may be appended.
    pub fn write(&mut self, channels: &[Vec<f32>]) -> Result<()> {
        self.writer.write(channels)
    }

    /// Keeps all whole frames that have reached the disk, also if writing has failed.
    pub fn finish(self) -> Result<()> {
        let unwritable = |why| Error::unwritable(&self.path, &why);
        files::replace_with(&self.path, |temporary| {
            let mut options = File::options();
            let mut file = options
                .read(true)
                .write(true)
                .open(temporary)
                .map_err(unwritable)?;
            let size = file.metadata().map_err(unwritable)?.len();
            let frame_bytes = (SAMPLE_BYTES * self.empty.channels) as u64;
            let mut sound = Header {
                frames: size.saturating_sub(self.start) / frame_bytes,
                ..self.empty
            };
            let added_bytes = wav_header::to_bytes(sound, 0)?.len() as u64 - self.start;
            if files::require_space(&self.path, added_bytes).is_err() {
                // On a full disk, the last few frames give their room to the header of RF64.
                sound.frames -= added_bytes.div_ceil(frame_bytes);
            }
            let header = wav_header::to_bytes(sound, 0)?;
            let data_bytes = wav_header::data_bytes(sound);
            replace_header(&mut file, self.start, data_bytes, &header).map_err(unwritable)
        })?;
        warn_of_misleading_name(&self.path);
        Ok(())
    }
}

impl Drop for SoundRecorder {
    /// A recording that was not finished leaves nothing behind.
    fn drop(&mut self) {
        let _ = fs::remove_file(files::temporary_path(&self.path));
    }
}

/// Puts a `header` before the `data_bytes` that begin at the offset `start`. If the header is longer
/// than that, they are moved back, from the last to the first.
fn replace_header(file: &mut File, start: u64, data_bytes: u64, header: &[u8]) -> io::Result<()> {
    let new_start = header.len() as u64;
    file.set_len(new_start + data_bytes)?;
    let mut unmoved = if new_start == start { 0 } else { data_bytes };
    let mut piece = Vec::new();
    while unmoved > 0 {
        piece.resize(unmoved.min(MOVE_BYTES) as usize, 0);
        unmoved -= piece.len() as u64;
        file.seek(SeekFrom::Start(start + unmoved))?;
        file.read_exact(&mut piece)?;
        file.seek(SeekFrom::Start(new_start + unmoved))?;
        file.write_all(&piece)?;
    }
    file.rewind()?;
    file.write_all(header)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formats::sound::to_wav;

    #[test]
    fn a_recording_appears_when_it_is_finished_and_keeps_its_whole_frames() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("take.wav");
        drop(SoundRecorder::create(&path, 48000, 2).unwrap());
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 0);

        let mut recorder = SoundRecorder::create(&path, 48000, 2).unwrap();
        recorder.write(&[vec![1.0], vec![2.0]]).unwrap();
        recorder.write(&[vec![3.0, 5.0], vec![4.0, 6.0]]).unwrap();
        assert!(!path.exists());
        // A disk that fills up leaves a part of a frame.
        let temporary = files::temporary_path(&path);
        let mut file = File::options().append(true).open(temporary).unwrap();
        file.write_all(&[7; 5]).unwrap();
        recorder.finish().unwrap();

        let expected = to_wav(48000, &[vec![1.0, 3.0, 5.0], vec![2.0, 4.0, 6.0]]).unwrap();
        assert_eq!(fs::read(&path).unwrap(), expected);
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }

    #[test]
    fn the_samples_make_room_for_a_longer_header() {
        let data: Vec<u8> = (0..2 * MOVE_BYTES + 77).map(|n| (n % 251) as u8).collect();
        let mut file = tempfile::NamedTempFile::new().unwrap();
        file.write_all(&[&b"short"[..], &data].concat()).unwrap();
        replace_header(file.as_file_mut(), 5, data.len() as u64, b"much longer").unwrap();
        assert!(fs::read(&file).unwrap() == [&b"much longer"[..], &data].concat());
    }
}
