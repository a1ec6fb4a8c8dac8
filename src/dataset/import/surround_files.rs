//! Finds the loudspeakers in the response files and the recordings of HeSuVi and Impulcifer.

use std::path::{Path, PathBuf};

use super::found::FoundFile;
use super::recordings::{self, RecordingFolder};
use super::search;
use crate::dataset::remarks::Remarks;
use crate::dsp::peak;
use crate::error::{Error, Result};
use crate::files::FileAccess;
use crate::finding::Code;
use crate::formats::naming::NamePattern;
use crate::formats::surround::{self, SPEAKERS, SPEAKERS_OF_7_1, SUBWOOFER, SurroundFormat};
use crate::progress::Progress;

/// How to read the inputs.
pub struct SurroundImport<'a> {
    pub format: SurroundFormat,
    /// The sweep of the recordings, if the user names it.
    pub sweep: Option<&'a Path>,
    pub pattern: Option<&'a NamePattern>,
    /// The loudspeakers' distance in metres.
    pub distance: f64,
    pub file_access: &'a FileAccess,
    pub remarks: &'a Remarks<'a>,
    pub progress: &'a dyn Progress,
}

/// What the inputs hold.
#[derive(Default)]
pub struct SurroundFiles {
    /// One for each loudspeaker of each input, in the order of the layout.
    pub found: Vec<FoundFile>,
    /// The sweeps with which recordings were deconvolved.
    pub sweeps: Vec<PathBuf>,
}

impl SurroundImport<'_> {
    pub fn find(&self, inputs: &[PathBuf]) -> Result<SurroundFiles> {
        let mut files = SurroundFiles::default();
        for input in inputs {
            self.file_access.check(input)?;
            let mut found = match self.recordings_in(input)? {
                Some(folder) => {
                    let sweep = folder.sweep(self.sweep)?;
                    let found = recordings::deconvolve(&folder, &sweep, self.reading())?;
                    files.sweeps.push(sweep);
                    found
                }
                None => self.responses_in(input)?,
            };
            // In the name of a single input, a word such as `head2` is more likely a count.
            if inputs.len() > 1 || self.pattern.is_some() {
                self.read_head_from_name(input, &mut found)?;
            }
            files.found.extend(found);
        }
        if files.found.is_empty() {
            return Err(Error::input("no recording holds a response at both ears")
                .help("check the recordings, and that --sweep is the very file that was played"));
        }
        if self.sweep.is_some() && files.sweeps.is_empty() {
            return Err(Error::input("--sweep is for recordings, and none is given")
                .help("a recording has the names of its loudspeakers, as FL,FR.wav has"));
        }
        let place_in_layout = |file: &FoundFile| {
            let mut names = SPEAKERS.iter().map(|speaker| speaker.name);
            names.position(|name| name == file.description.name)
        };
        files.found.sort_by_key(place_in_layout);
        Ok(files)
    }

    fn reading(&self) -> recordings::Reading<'_> {
        recordings::Reading {
            distance: self.distance,
            file_access: self.file_access,
            remarks: self.remarks,
            progress: self.progress,
        }
    }

    fn recordings_in(&self, input: &Path) -> Result<Option<RecordingFolder>> {
        match self.format {
            SurroundFormat::Hesuvi => Ok(None),
            SurroundFormat::Impulcifer => RecordingFolder::of(input),
        }
    }

    /// The loudspeakers of a response file that are not silent. `input` may be the file's folder.
    fn responses_in(&self, input: &Path) -> Result<Vec<FoundFile>> {
        let path = self.response_file(input)?;
        self.file_access.check(&path)?;
        let all_ears = surround::read(&path, self.format_of(&path))?;

        let mut found = Vec::new();
        let mut silent = Vec::new();
        for (index, (speaker, ears)) in SPEAKERS.into_iter().zip(all_ears).enumerate() {
            if ears.channels.iter().any(|ear| peak(ear) > 0.0) {
                found.push(FoundFile::of_surround(&path, speaker, ears));
            } else if index < SPEAKERS_OF_7_1 && speaker != SUBWOOFER {
                // Hardly any file has a subwoofer or heights, so their absence is no news.
                silent.push(speaker.name);
            }
        }
        if found.is_empty() {
            return Err(Error::input(format!("{} is silent", path.display())));
        }
        if !silent.is_empty() {
            let message = format!(
                "{} is silent for these loudspeakers, which are left out: {}",
                path.display(),
                silent.join(", ")
            );
            self.remarks.warn(Code::LeftOut, message);
        }
        Ok(found)
    }

    fn response_file(&self, input: &Path) -> Result<PathBuf> {
        if !input.is_dir() {
            return Ok(input.to_owned());
        }
        let (name, wanted) = match self.format {
            SurroundFormat::Hesuvi => ("hesuvi.wav", "hesuvi.wav"),
            SurroundFormat::Impulcifer => ("hrir.wav", "hrir.wav or recording such as FL,FR.wav"),
        };
        let path = input.join(name);
        if !path.is_file() {
            let error = Error::input(format!("{} holds no {wanted}", input.display()));
            return Err(error.help("name the file itself"));
        }
        Ok(path)
    }

    /// Impulcifer writes both orders, and tells them apart only by the name.
    fn format_of(&self, path: &Path) -> SurroundFormat {
        let stem = path.file_stem().unwrap_or_default();
        if self.format == SurroundFormat::Impulcifer && stem.eq_ignore_ascii_case("hesuvi") {
            let message = format!(
                "{} is read in HeSuVi's order, in which Impulcifer writes a file of that name",
                path.display()
            );
            self.remarks.warn(Code::FormatAssumed, message);
            return SurroundFormat::Hesuvi;
        }
        self.format
    }

    /// Takes the yaw and the position from the input's name, so that several inputs can be several
    /// yaws.
    fn read_head_from_name(&self, input: &Path, found: &mut [FoundFile]) -> Result<()> {
        let named = search::named_file(input, self.pattern)?.named;
        for file in found {
            file.named.yaw = named.yaw;
            file.named.position = named.position;
        }
        Ok(())
    }
}
