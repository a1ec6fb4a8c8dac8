//! Makes a dataset from sound files: the BRS files of SSR, one file for each loudspeaker and yaw,
//! or the response files and recordings of HeSuVi and Impulcifer.
//!
//! [`search`] finds the files, with [`scene`] for those of SSR. [`surround_files`] does so for
//! HeSuVi and Impulcifer, with [`recordings`] for sweeps. [`placement`] decides where the
//! loudspeakers and the head were, and [`collection`] reads and writes the responses.

mod collection;
mod found;
mod placement;
mod plausibility;
mod recordings;
mod scene;
mod search;
mod stated;
mod surround_files;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use jiff::Timestamp;

use self::collection::ResponseCollection;
use self::found::DEFAULT_DISTANCE;
use self::placement::PlacedFile;
use self::recordings::RecordingFolder;
use self::stated::StatedSpeaker;
use self::surround_files::{SurroundFiles, SurroundImport};
use super::remarks::{self, Remarks};
use super::written::WrittenDataset;
use super::{analyse, doubt_note};
use crate::error::Result;
use crate::files::{self, FileAccess};
use crate::formats::naming::NamePattern;
use crate::formats::sofa::{Attributes, provenance};
use crate::formats::sound;
use crate::formats::surround::SurroundFormat;
use crate::geometry::Position;
use crate::geometry::speakers::SpeakerChoice;
use crate::progress::Progress;
use crate::range::in_range;

/// What kind of files the inputs are, if they are not plain responses.
#[derive(Clone, Debug, Default, clap::Args)]
pub struct FormatOptions {
    /// The program that the files are of, if they hold the ears of a surround layout
    #[arg(long, value_enum, ignore_case = true)]
    pub format: Option<SurroundFormat>,

    /// The sweep of Impulcifer's recordings [default: test.wav or sweep*.wav beside them]
    #[arg(long, value_name = "FILE")]
    pub sweep: Option<PathBuf>,
}

/// What the user knows about the files, beyond what their names say.
#[derive(Clone, Debug, Default, clap::Args)]
pub struct PlacementOptions {
    /// How the files are named, such as 'brir{yaw}.wav'. Also {azimuth}, {elevation} and *;
    /// {-yaw} counts clockwise [default: by words, as in LS30_yaw-40.wav]
    #[arg(long, allow_hyphen_values = true)]
    pub pattern: Option<NamePattern>,

    /// The loudspeakers' directions, where the names number them or do not say: 30, 30@45, or
    /// with a name, left=30. A name from the files moves that loudspeaker alone
    #[arg(
        long,
        value_name = "DEGREES",
        value_delimiter = ',',
        allow_hyphen_values = true,
        alias = "azimuth"
    )]
    pub speakers: Vec<StatedSpeaker>,

    /// These loudspeakers are subwoofers, as are those named LFE or sub
    #[arg(
        long,
        value_name = "SPEAKERS",
        value_delimiter = ',',
        allow_hyphen_values = true
    )]
    pub subwoofer: Vec<SpeakerChoice>,

    /// The loudspeakers' distance from the centre [default: that in the scene, else 2]
    #[arg(long, value_name = "METRES", allow_hyphen_values = true)]
    pub distance: Option<f64>,

    /// Where the head stood [default: as the names say, else 0,0]
    #[arg(long, value_name = "X,Y", allow_hyphen_values = true)]
    pub position: Option<Position>,
}

#[derive(Clone, Debug, Default, clap::Args)]
pub struct Credits {
    /// The dataset's title
    #[arg(long)]
    pub title: Option<String>,

    /// Who made the responses
    #[arg(long)]
    pub author: Option<String>,

    /// Under which terms the responses may be used
    #[arg(long, alias = "licence")]
    pub license: Option<String>,
}

/// Imports `inputs`, which are scenes, sound files or folders, and writes the dataset to `out`.
pub fn run(
    inputs: &[PathBuf],
    out: &Path,
    source: &FormatOptions,
    options: &PlacementOptions,
    credits: &Credits,
    file_access: &FileAccess,
    progress: &dyn Progress,
) -> Result<WrittenDataset> {
    if let Some(distance) = options.distance {
        in_range("--distance", distance, 0.05..=100.0)?;
    }
    let pattern = options.pattern.as_ref();
    let remarks = Remarks::new(progress);
    let SurroundFiles { mut found, sweeps } = match source.format_of(inputs, options) {
        Some(format) => SurroundImport {
            format,
            sweep: source.sweep.as_deref(),
            pattern,
            distance: options.distance.unwrap_or(DEFAULT_DISTANCE),
            file_access,
            remarks: &remarks,
            progress,
        }
        .find(inputs)?,
        None => SurroundFiles {
            found: search::find(inputs, pattern, options.position, file_access, progress)?,
            sweeps: Vec::new(),
        },
    };
    let position = placement::keep_one_position(&mut found, options.position)?;
    let placed = placement::place(found, &options.speakers, options.distance, &remarks)?;
    let paths = placed.iter().map(|file| &file.path);
    files::refuse_overwriting(out, paths.chain(inputs).chain(&sweeps))?;
    files::require_writable(out)?;

    let mut collection = ResponseCollection::new(files::folder_of(out))?;
    let mut comments = BTreeSet::new();
    for (done, file) in placed.iter().enumerate() {
        progress.advance("reading", done, placed.len())?;
        collection.add(file, &remarks)?;
        comments.insert(sound::read_comment(&file.path)?);
    }
    collection.require_complete()?;
    collection.mark_subwoofers(&options.subwoofer)?;
    let mut attributes = attributes(credits, &placed, &sweeps);
    attributes.extend(doubt_note::read(&comments));
    remarks::append(&mut attributes, &remarks.lines());
    collection.write(out, position, attributes, progress)?;

    // File names do not say which way their angles count, but an analysis of the responses shows it.
    let catalogue = analyse::open(out)?;
    let entries: Vec<usize> = (0..catalogue.entries.len()).collect();
    let responses = analyse::analyse_entries(&catalogue, &entries, None, progress)?;
    WrittenDataset::read_back(out, analyse::findings(&catalogue, &responses))
}

impl FormatOptions {
    /// The format that the user states, or Impulcifer's if the inputs can be nothing else.
    fn format_of(&self, inputs: &[PathBuf], options: &PlacementOptions) -> Option<SurroundFormat> {
        let are_recordings = options.pattern.is_none()
            && inputs
                .iter()
                .all(|input| RecordingFolder::is_complete(input));
        let implied = self.sweep.is_some() || are_recordings;
        self.format
            .or(implied.then_some(SurroundFormat::Impulcifer))
    }
}

/// `sweeps` are those with which recordings were deconvolved.
fn attributes(credits: &Credits, imported: &[PlacedFile], sweeps: &[PathBuf]) -> Attributes {
    let mut attributes = Attributes::new();
    for (name, text) in [
        ("Title", &credits.title),
        ("AuthorContact", &credits.author),
        ("License", &credits.license),
    ] {
        if let Some(text) = text {
            attributes.push((name, text.clone()));
        }
    }

    let now = provenance::date(Timestamp::now());
    let paths: BTreeSet<&PathBuf> = imported.iter().map(|file| &file.path).collect();
    let count = paths.len();
    let first = imported[0].path.file_name().unwrap_or_default().display();
    let mut history = format!("{now}: imported from {count} sound files, the first being {first}");
    let mut time_zero = "unverified: that of the imported files";
    if let Some(sweep) = sweeps.first() {
        let name = sweep.file_name().unwrap_or_default().display();
        history += &format!("; deconvolved with {name}");
        time_zero = "assumed: the latency is unknown, so the earliest loudspeaker of each \
                     recording arrives after the time of flight for its stated distance";
    }
    attributes.extend([
        ("History", history),
        ("TimeZero", time_zero.into()),
        ("DateCreated", now.clone()),
        ("DateModified", now),
    ]);
    attributes
}
