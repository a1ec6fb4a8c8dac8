//! Makes a dataset from sound files: the BRS files of SSR, or one file for each loudspeaker and yaw.
//!
//! [`search`] finds the files, with [`scene`] for those of SSR. [`placement`] decides where their
//! loudspeakers and the head were, and [`collection`] reads and writes the responses.

mod collection;
mod found;
mod placement;
mod scene;
mod search;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use jiff::Timestamp;

use self::collection::ResponseCollection;
use self::placement::PlacedFile;
use super::written::WrittenDataset;
use super::{analyse, doubt_note};
use crate::error::Result;
use crate::files::{self, FileAccess};
use crate::formats::naming::NamePattern;
use crate::formats::sofa::{Attributes, provenance};
use crate::formats::sound;
use crate::geometry::Position;
use crate::progress::Progress;
use crate::range::in_range;

/// What the user knows about the files, beyond what their names say.
#[derive(Clone, Debug, Default, clap::Args)]
pub struct PlacementOptions {
    /// How the files are named, such as 'brir{yaw}.wav'. Also {azimuth}, {elevation} and *;
    /// {-yaw} counts clockwise [default: by words, as in LS30_yaw-40.wav]
    #[arg(long, allow_hyphen_values = true)]
    pub pattern: Option<NamePattern>,

    /// The loudspeakers' azimuths, where the names number them or do not say
    #[arg(
        long,
        value_name = "DEGREES",
        value_delimiter = ',',
        allow_hyphen_values = true,
        alias = "azimuth"
    )]
    pub speakers: Vec<f64>,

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
    options: &PlacementOptions,
    credits: &Credits,
    file_access: &FileAccess,
    progress: &dyn Progress,
) -> Result<WrittenDataset> {
    if let Some(distance) = options.distance {
        in_range("--distance", distance, 0.05..=100.0)?;
    }
    let pattern = options.pattern.as_ref();
    let mut found = search::find(inputs, pattern, options.position, file_access, progress)?;
    let position = placement::keep_one_position(&mut found, options.position)?;
    let placed = placement::place(found, &options.speakers, options.distance)?;
    files::refuse_overwriting(out, placed.iter().map(|file| &file.path).chain(inputs))?;
    files::require_writable(out)?;

    let mut collection = ResponseCollection::new(files::folder_of(out))?;
    let mut comments = BTreeSet::new();
    for (done, file) in placed.iter().enumerate() {
        progress.advance("reading", done, placed.len())?;
        collection.add(file)?;
        comments.insert(sound::read_comment(&file.path)?);
    }
    collection.require_complete()?;
    let mut attributes = attributes(credits, &placed);
    attributes.extend(doubt_note::read(&comments));
    collection.write(out, position, attributes, progress)?;

    // File names do not say which way their angles count, but an analysis of the responses shows it.
    let catalogue = analyse::open(out)?;
    let entries: Vec<usize> = (0..catalogue.entries.len()).collect();
    let responses = analyse::analyse_entries(&catalogue, &entries, None, progress)?;
    WrittenDataset::read_back(out, analyse::findings(&catalogue, &responses))
}

fn attributes(credits: &Credits, imported: &[PlacedFile]) -> Attributes {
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
    let count = imported.len();
    let first = imported[0].path.file_name().unwrap_or_default().display();
    let history = format!("{now}: imported from {count} sound files, the first being {first}");
    attributes.extend([
        ("History", history),
        ("TimeZero", "unverified: that of the imported files".into()),
        ("DateCreated", now.clone()),
        ("DateModified", now),
    ]);
    attributes
}
