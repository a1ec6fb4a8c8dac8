//! Writes a dataset in the layouts that other renderers read. Each format is one file in `export/`.
//!
//! What is known against the dataset goes with it: in the attributes of a SOFA file, in the comment of
//! every WAV file of responses, and in a text file in every folder.

mod hesuvi;
mod hrir;
mod names;
mod pybinsim;
mod speaker_set;
mod ssr;
mod wav;

use std::fs;
use std::path::{Path, PathBuf};

use serde::Serialize;

use super::doubt_note;
use super::response_transform::{ResponseTransform, TransformOptions};
use super::selection::Selection;
use crate::error::{Error, Result};
use crate::files;
use crate::finding::Code;
use crate::formats::sofa::Catalogue;
use crate::geometry::{Point, Yaws};
use crate::progress::Progress;
use crate::units::Milliseconds;

/// Exported sound files hold 32-bit floats.
const BYTES_PER_SAMPLE: usize = 4;

/// The file in an exported folder that says what is known against the dataset.
const NOTE_FILE: &str = "doubts.txt";

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum ExportFormat {
    /// A folder with a scene and BRS files, for the SoundScape Renderer
    Ssr,
    /// One SOFA file of one loudspeaker, for libmysofa: SPARTA, ffmpeg, VLC
    Hrir,
    /// A folder with filters and settings, for pyBinSim
    Pybinsim,
    /// One WAV file of 14 channels, for HeSuVi
    Hesuvi,
    /// A folder with a WAV file for each loudspeaker and yaw
    Wav,
}

/// What to export, and where to.
pub struct Export<'a> {
    pub dataset: &'a Path,
    pub format: ExportFormat,
    /// A file or a folder, depending on the format.
    pub out: &'a Path,
    pub selection: &'a Selection,
    pub transform: &'a TransformOptions,
}

#[derive(Debug, Serialize)]
pub struct Exported {
    pub out: PathBuf,
    pub format: ExportFormat,
    #[serde(flatten)]
    pub written: WrittenFiles,
}

#[derive(Debug, Serialize)]
pub struct WrittenFiles {
    pub files: usize,
    pub sample_rate: u32,
    /// The length of each response.
    pub samples: usize,
    /// The loudspeakers' azimuths, in the order of the other program's inputs.
    pub speakers: Yaws,
}

impl Export<'_> {
    pub fn run(&self, progress: &dyn Progress) -> Result<Exported> {
        self.refuse_overwriting_dataset(self.out)?;
        let catalogue = Catalogue::open(self.dataset)?;
        let note = doubt_note::write(&catalogue);
        let mut written = match self.format {
            ExportFormat::Ssr => ssr::write(catalogue, self, &note, progress)?,
            ExportFormat::Hrir => hrir::write(catalogue, self, progress)?,
            ExportFormat::Pybinsim => pybinsim::write(catalogue, self, &note, progress)?,
            ExportFormat::Hesuvi => hesuvi::write(catalogue, self, &note, progress)?,
            ExportFormat::Wav => wav::write(&catalogue, self, &note, progress)?,
        };
        if self.out.is_dir() {
            self.update_note_file(&note)?;
            written.files += usize::from(!note.is_empty());
        }
        Ok(Exported {
            out: self.out.to_owned(),
            format: self.format,
            written,
        })
    }

    /// Writes the note into the folder `out`. If it is empty, the note of an earlier export is removed.
    fn update_note_file(&self, note: &str) -> Result<()> {
        let path = self.path_in_folder(NOTE_FILE)?;
        if !note.is_empty() {
            return files::replace(&path, note.as_bytes());
        }
        if path.is_file() && fs::read_to_string(&path).is_ok_and(|text| doubt_note::is_note(&text))
        {
            fs::remove_file(&path).map_err(|why| Error::unwritable(&path, &why))?;
        }
        Ok(())
    }

    /// Creates `out` as a folder. Fails unless its disk has room for this many samples.
    fn create_folder(&self, samples: usize) -> Result<()> {
        if self.out.exists() && !self.out.is_dir() {
            return Err(Error::input(format!(
                "{} exists and is not a folder",
                self.out.display()
            )));
        }
        files::require_space(self.out, (BYTES_PER_SAMPLE * samples) as u64)?;
        files::create_folder(self.out)
    }

    /// The path of a file in the folder `out`. Fails if that file is the dataset itself.
    fn path_in_folder(&self, name: &str) -> Result<PathBuf> {
        let path = self.out.join(name);
        self.refuse_overwriting_dataset(&path)?;
        Ok(path)
    }

    fn refuse_overwriting_dataset(&self, path: &Path) -> Result<()> {
        files::refuse_overwriting(path, [&self.dataset.to_owned()])
    }
}

impl WrittenFiles {
    /// Also warns if the transform delays the responses, since not every format can record that.
    fn report(
        files: usize,
        transform: &ResponseTransform,
        speakers: &[Point],
        progress: &dyn Progress,
    ) -> Self {
        let shift = transform.shift();
        if shift > Milliseconds(0.0) {
            progress.warn(
                Code::Delayed,
                format!("all responses are {shift} ms later, which leaves room for their ringing"),
            );
        }
        Self {
            files,
            sample_rate: transform.rate,
            samples: transform.taps,
            speakers: Yaws(
                speakers
                    .iter()
                    .map(|place| place.azimuth().into())
                    .collect(),
            ),
        }
    }
}
