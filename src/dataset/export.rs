//! Writes a dataset in the layouts that other renderers read. Each format is one file in `export/`.
//!
//! What is known against the dataset goes with it: in the attributes of a SOFA file, in the comment of
//! every WAV file of responses, and in a text file in every folder.

mod hesuvi;
mod hrir;
mod names;
mod positions;
mod pybinsim;
mod result;
mod speaker_set;
mod sphere;
mod ssr;
mod transform;
mod wav;

use std::fs;
use std::path::{Path, PathBuf};

use serde::Serialize;

use self::result::WrittenFiles;
pub use self::result::{Exported, ExportedSpeaker};
use super::doubt_note;
use super::folder::PositionFolder;
use super::response_transform::TransformOptions;
use super::selection::Selection;
use crate::error::{Error, Result};
use crate::files::{self, FileAccess};
use crate::formats::sofa::Catalogue;
use crate::progress::Progress;

/// Exported sound files hold 32-bit floats.
const BYTES_PER_SAMPLE: usize = 4;

/// The file in an exported folder that says what is known against the dataset.
const NOTE_FILE: &str = "doubts.txt";

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum ExportFormat {
    /// A folder with a scene and BRS files, for the SoundScape Renderer
    Ssr,
    /// One SOFA file of one loudspeaker, or with --sphere of all, for libmysofa: SPARTA, ffmpeg, VLC
    Hrir,
    /// A folder with filters and settings, for pyBinSim
    Pybinsim,
    /// One WAV file of 14 channels, for HeSuVi
    Hesuvi,
    /// A folder with a WAV file for each loudspeaker and yaw
    Wav,
}

/// What to export, and where to.
#[derive(Clone, Copy)]
pub struct Export<'a> {
    /// A file, or a folder with a dataset for each position.
    pub dataset: &'a Path,
    pub format: ExportFormat,
    /// A file or a folder, depending on the format.
    pub out: &'a Path,
    pub selection: &'a Selection,
    pub transform: &'a TransformOptions,
    /// Whether a free-field set gets every loudspeaker at every yaw.
    pub is_sphere: bool,
    /// The headphone equaliser that is baked into the responses.
    pub equaliser: Option<&'a Path>,
}

impl Export<'_> {
    pub fn run(&self, access: &FileAccess, progress: &dyn Progress) -> Result<Exported> {
        if self.is_sphere && self.format != ExportFormat::Hrir {
            let error =
                Error::input("--sphere makes a free-field set, which only --format hrir is");
            return Err(error.help("leave out --sphere, or use --format hrir"));
        }
        let mut is_complete = true;
        let (written, positions) = if self.dataset.is_dir() {
            // Describing the folder warns of what is missing or doubtful at each position.
            let folder = PositionFolder::open(self.dataset, access)?.describe()?;
            is_complete = folder.is_complete();
            let positions = positions::write(self, &folder, access, progress)?;
            (WrittenFiles::total(&positions), positions)
        } else {
            (self.write_dataset(progress)?, Vec::new())
        };
        Ok(Exported {
            out: self.out.to_owned(),
            format: self.format,
            written,
            equaliser: self.equaliser.map(Path::to_owned),
            positions,
            is_complete,
        })
    }

    /// Exports `dataset`, which is a file.
    fn write_dataset(&self, progress: &dyn Progress) -> Result<WrittenFiles> {
        self.refuse_overwriting_input(self.out)?;
        let catalogue = Catalogue::open(self.dataset)?;
        let note = transform::note(&catalogue, self);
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
        Ok(written)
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

    /// The path of a file in the folder `out`. Fails if that file is an input.
    fn path_in_folder(&self, name: &str) -> Result<PathBuf> {
        let path = self.out.join(name);
        self.refuse_overwriting_input(&path)?;
        Ok(path)
    }

    fn refuse_overwriting_input(&self, path: &Path) -> Result<()> {
        let mut inputs = vec![self.dataset.to_owned()];
        inputs.extend(self.equaliser.map(Path::to_owned));
        files::refuse_overwriting(path, &inputs)
    }
}
