//! Opens a file of impulse responses, and reads its attributes, dimensions and samples.
//!
//! The file is SOFA, or a sound file with a channel for each receiver. A sound file reads like a
//! SOFA file with one measurement, and with no attributes or other variables.

mod integrity;
mod probe;
mod variables;

use std::cell::OnceCell;
use std::fmt::Display;
use std::fs::File;
use std::io::Read;
use std::ops::Range;
use std::path::{Path, PathBuf};

use netcdf::{AttributeValue, Variable};

pub use variables::VariableValues;

use self::probe::{FileIdentity, Part, Probing, Verdict, probe};
use super::container::checksums::Checksums;
use super::samples::SampleCache;
use crate::dsp::Responses;
use crate::error::{Error, Result};
use crate::formats::sound::Sound;
use crate::formats::sound::warn_of_noted_doubts;

/// The first bytes of the sound files that aurig reads.
const SOUND_SIGNATURES: [&[u8]; 6] = [b"RIFF", b"RF64", b"BW64", b"fLaC", b"FORM", b"ID3"];

/// A sample rate outside this range, in Hz, is a fault in the file.
const PLAUSIBLE_RATES: Range<f64> = 1.0..1e8;

/// The advice for a damaged file.
const RESTORE: &str = "restore it from a copy, or rebuild a run's dataset with `aurig assemble`";

pub struct SofaReader {
    content: Content,
    path: PathBuf,
    /// The sample rate in Hz, which SOFA allows to be fractional.
    pub rate: f64,
    /// The checksums of each measurement. The list is empty unless the file holds them.
    checksums: Vec<Checksums>,
    fingerprint: OnceCell<String>,
}

enum Content {
    Sofa {
        file: netcdf::File,
        identity: FileIdentity,
        cache: SampleCache,
    },
    Sound(Sound),
}

/// Whether a file begins as SOFA files do.
pub fn is_sofa(path: &Path) -> bool {
    begins_with(path, &[b"\x89HDF"])
}

fn begins_with(path: &Path, signatures: &[&[u8]]) -> bool {
    if !path.is_file() {
        return false;
    }
    let mut start = [0; 4];
    let read = File::open(path).and_then(|mut file| file.read_exact(&mut start));
    read.is_ok()
        && signatures
            .iter()
            .any(|signature| start.starts_with(signature))
}

impl SofaReader {
    /// The argument with which the program must call [`SofaReader::run_as_probe`].
    pub const PROBE_ARGUMENT: &str = Probing::CHILD_ARGUMENT;

    /// While the returned value lives, a child process reads each SOFA file first, so that a damaged
    /// file cannot crash or hang this process. The child is the running program, started again with
    /// [`SofaReader::PROBE_ARGUMENT`].
    pub fn start_probing() -> impl Drop {
        Probing::start()
    }

    /// Does the work of that child, and then ends the process.
    pub fn run_as_probe() -> ! {
        Probing::run_as_child()
    }

    pub fn open(path: &Path) -> Result<Self> {
        // netCDF would fetch a path that looks like a URL, and would wait for ever on a pipe.
        let canonical = path
            .canonicalize()
            .map_err(|why| Error::unreadable(path, why))?;
        if !canonical.is_file() {
            return Err(Error::unreadable(path, "it is not a file").help("name a .sofa file"));
        }
        if begins_with(&canonical, &SOUND_SIGNATURES) {
            Self::open_sound(path)
        } else {
            Self::open_sofa(path, &canonical)
        }
    }

    fn open_sound(path: &Path) -> Result<Self> {
        let sound = Sound::read(path)?;
        warn_of_noted_doubts(path)?;
        Ok(Self {
            rate: sound.rate.into(),
            content: Content::Sound(sound),
            path: path.to_owned(),
            checksums: Vec::new(),
            fingerprint: OnceCell::new(),
        })
    }

    /// Opens the file at `canonical`, and calls it `path` in messages.
    fn open_sofa(path: &Path, canonical: &Path) -> Result<Self> {
        File::open(canonical).map_err(|why| Error::unreadable(path, why))?;
        let identity = FileIdentity::of(canonical).map_err(|why| Error::unreadable(path, why))?;
        let refusal = |why: &dyn Display| {
            if is_sofa(canonical) {
                Error::unreadable(path, format!("it is damaged or cut short: {why}")).help(RESTORE)
            } else {
                Error::unreadable(path, "it is not a SOFA file or a sound file")
            }
        };
        if let Verdict::Damaged(why) = probe(&identity, Part::Header, path)? {
            return Err(refusal(&why));
        }
        super::silence_hdf5();
        let file = netcdf::open(canonical).map_err(|why| refusal(&why))?;

        let mut reader = Self {
            content: Content::Sofa {
                file,
                identity,
                cache: SampleCache::default(),
            },
            path: path.to_owned(),
            rate: 0.0,
            checksums: Vec::new(),
            fingerprint: OnceCell::new(),
        };
        if reader.text("SOFAConventions").is_none() {
            return Err(Error::unreadable(path, "it is netCDF, but not SOFA"));
        }
        reader.require_responses()?;
        reader.load_checksums()?;
        reader.rate = match reader.values("Data.SamplingRate")?.first() {
            Some(rate) if PLAUSIBLE_RATES.contains(rate) => *rate,
            _ => return Err(Error::unreadable(path, "it has no usable sample rate")),
        };
        Ok(reader)
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// An error about this file. `why` continues a sentence that begins with the file's name.
    pub fn error(&self, why: impl Display) -> Error {
        Error::input(format!("{} {why}", self.path.display()))
    }

    /// Fails unless `count` is from 1 to `limit`. `what` names the things that were counted.
    pub(super) fn within_limit(&self, count: usize, limit: usize, what: &str) -> Result<()> {
        if count == 0 {
            return Err(self.error(format!("holds no {what}")));
        }
        if count > limit {
            return Err(self.error(format!("exceeds the limit of {limit} {what}")));
        }
        Ok(())
    }

    fn file(&self) -> Option<&netcdf::File> {
        match &self.content {
            Content::Sofa { file, .. } => Some(file),
            Content::Sound(_) => None,
        }
    }

    fn variable(&self, name: &str) -> Option<Variable<'_>> {
        self.file()?.variable(name)
    }

    /// The variable that holds the impulse responses.
    fn require_responses(&self) -> Result<Variable<'_>> {
        self.variable("Data.IR").ok_or_else(|| {
            let data_type = self.text("DataType").unwrap_or_default();
            let why = format!("it holds no impulse responses: its data type is `{data_type}`");
            Error::unreadable(&self.path, why)
        })
    }

    /// The text of a global attribute, with its continuations in `Name2`, `Name3` and so on.
    /// An empty attribute counts as absent.
    pub fn text(&self, name: &str) -> Option<String> {
        let mut whole = self.attribute(name)?;
        whole.extend((2..).map_while(|part| self.attribute(&format!("{name}{part}"))));
        let trimmed = whole.trim_matches(' ');
        (!trimmed.is_empty()).then(|| trimmed.to_owned())
    }

    /// The text of a single global attribute, whose name may have any letter case.
    fn attribute(&self, name: &str) -> Option<String> {
        let mut attributes = self.file()?.attributes();
        let found = attributes.find(|attribute| attribute.name().eq_ignore_ascii_case(name))?;
        attribute_text(found.value().ok()?)
    }

    pub fn convention(&self) -> String {
        self.text("SOFAConventions").unwrap_or("sound file".into())
    }

    pub fn is_of_headphones(&self) -> bool {
        self.convention().to_lowercase().contains("headphone")
    }

    pub fn is_free_field(&self) -> bool {
        self.convention().to_lowercase().contains("freefield") && self.emitters() == 1
    }

    /// The length of a dimension such as `M`, or 1 if the file has no dimension of that name.
    pub fn length(&self, dimension: &str) -> usize {
        match (&self.content, dimension) {
            (Content::Sofa { file, .. }, _) => file.dimension_len(dimension).unwrap_or(1),
            (Content::Sound(sound), "R") => sound.channels.len(),
            (Content::Sound(sound), "N") => sound.frames(),
            _ => 1,
        }
    }

    /// The number of emitters that have separate responses. A headphone file lists two emitters,
    /// but counts as one here, since each earphone has a response only at one ear.
    pub(super) fn emitters(&self) -> usize {
        let has_axis = self
            .variable("Data.IR")
            .is_some_and(|data| data.dimensions().iter().any(|axis| axis.name() == "E"));
        if has_axis { self.length("E") } else { 1 }
    }

    /// The responses of one measurement as they are stored, without `Data.Delay`. Data that has no
    /// axis of emitters counts as one loudspeaker.
    pub fn measurement(&self, index: usize) -> Result<Responses> {
        self.first_samples(index, usize::MAX)
    }

    /// Like [`SofaReader::measurement`], but reads at most `taps` samples of each response.
    pub(super) fn first_samples(&self, index: usize, taps: usize) -> Result<Responses> {
        match self.checksums.get(index) {
            Some(stored) => self.checked_samples(index, taps, stored),
            None => self.stored_samples(index, taps),
        }
    }

    fn stored_samples(&self, index: usize, taps: usize) -> Result<Responses> {
        let rate = self.rate.round() as u32;
        match &self.content {
            Content::Sofa {
                identity, cache, ..
            } => {
                let data = self.require_responses()?;
                let approve = |ranges| self.probe_samples(identity, ranges);
                cache.read(&data, index, taps, rate, &self.path, approve)
            }
            Content::Sound(sound) => {
                let cut = |channel: &Vec<f32>| channel[..taps.min(channel.len())].to_vec();
                let channels = sound.channels.iter().map(cut).collect();
                Ok(Responses::from_speakers(&[channels], rate))
            }
        }
    }

    fn probe_samples(&self, file: &FileIdentity, ranges: Vec<Range<usize>>) -> Result<()> {
        match probe(file, Part::Samples(ranges), &self.path)? {
            Verdict::Readable => Ok(()),
            Verdict::Damaged(why) => {
                let why = format!("its samples are damaged: {why}");
                Err(Error::unreadable(&self.path, why).help(RESTORE))
            }
        }
    }
}

fn attribute_text(value: AttributeValue) -> Option<String> {
    let text = match value {
        AttributeValue::Str(text) => text,
        AttributeValue::Strs(lines) => lines.join("\n"),
        _ => return None,
    };
    Some(text.replace('\0', ""))
}
