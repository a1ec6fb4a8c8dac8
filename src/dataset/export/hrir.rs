//! For libmysofa: a free-field set, in which a head that turns left is a source that moves right.

use super::speaker_set::SpeakerSet;
use super::sphere::Sphere;
use super::transform::ExportTransform;
use super::{Export, WrittenFiles, names};
use crate::dataset::free_field;
use crate::error::{Error, Result};
use crate::files;
use crate::finding::Code;
use crate::formats::sofa::{Catalogue, FreeFieldHeader};
use crate::geometry::Point;
use crate::geometry::speakers::{self, Loudspeaker};
use crate::progress::Progress;

/// libmysofa reads no variable of more than 256 MiB, and a sample takes 8 bytes.
const MOST_SAMPLES: usize = 32 << 20;

/// What goes into the file.
struct Contents {
    entries: Vec<usize>,
    /// Where the source of each entry is, along the head's axes.
    sources: Vec<Point>,
    /// The loudspeakers to which the entries belong. A free-field set has none.
    speakers: Vec<Loudspeaker>,
    /// How the entries were chosen, for the file's history.
    history: String,
}

pub fn write(
    catalogue: Catalogue,
    export: &Export,
    progress: &dyn Progress,
) -> Result<WrittenFiles> {
    files::require_writable(export.out)?;
    catalogue.require_ears()?;
    if catalogue.has_circling_source(None) {
        let entries = export.selection.entries(&catalogue)?;
        let contents = Contents::new(&catalogue, entries, Vec::new());
        return contents.write(&catalogue, export, progress);
    }
    if export.is_sphere {
        let sphere = Sphere::select(&catalogue, export.selection, progress)?;
        return Contents::from(sphere).write(&catalogue, export, progress);
    }

    let set = SpeakerSet::select(catalogue, export.selection, &[])?;
    if set.unused_entries > 0 {
        let message = format!(
            "{} responses are left out, since they repeat others or tilt the head: --sphere takes those of a tilted head too",
            set.unused_entries
        );
        progress.warn(Code::LeftOut, message);
    }
    let contents = if export.selection.choices().len() > 1 {
        speakers_at_front(&set)
    } else {
        yaws_of_one_speaker(&set, progress)
    };
    contents.write(&set.catalogue, export, progress)
}

/// The directions are those of the loudspeakers, around a head that faces the front.
fn speakers_at_front(set: &SpeakerSet) -> Contents {
    let entries = set.rows[set.yaws.nearest(0.0)].clone();
    Contents::new(&set.catalogue, entries, set.speakers.clone())
}

/// The directions are those of the most frontal loudspeaker, at each yaw. Warns of the others.
fn yaws_of_one_speaker(set: &SpeakerSet, progress: &dyn Progress) -> Contents {
    // A subwoofer is taken only if no main loudspeaker is selected.
    let frontal = speakers::nearest_main(Point::AHEAD, f64::INFINITY, &set.speakers).unwrap_or(0);
    let mut others = set.speakers.clone();
    let speaker = others.remove(frontal);
    if !others.is_empty() {
        let message = format!(
            "the file holds only the loudspeaker at {}, and leaves out {}: add --sphere for every loudspeaker and elevation",
            names::in_words(&speaker),
            names::list_in_words(&others)
        );
        progress.warn(Code::LeftOut, message);
        if set.rows.len() == 1 {
            let message = "with one yaw the file has one direction: name several loudspeakers with --speakers";
            progress.warn(Code::OneDirection, message.to_owned());
        }
    }
    let entries = set.rows.iter().map(|row| row[frontal]).collect();
    Contents::new(&set.catalogue, entries, vec![speaker])
}

impl From<Sphere> for Contents {
    fn from(sphere: Sphere) -> Self {
        Self {
            history: sphere.history(),
            entries: sphere.entries,
            sources: sphere.sources,
            speakers: sphere.speakers,
        }
    }
}

impl Contents {
    fn new(catalogue: &Catalogue, entries: Vec<usize>, speakers: Vec<Loudspeaker>) -> Self {
        Self {
            sources: free_field::sources(catalogue, &entries),
            entries,
            speakers,
            history: "each response as a direction from the head".into(),
        }
    }

    fn write(
        self,
        catalogue: &Catalogue,
        export: &Export,
        progress: &dyn Progress,
    ) -> Result<WrittenFiles> {
        let entries = &self.entries;
        let mut transform = ExportTransform::new(catalogue, entries, export, progress)?;
        require_readable_size(&transform, entries.len())?;
        for speaker in &self.speakers {
            if speaker.description.is_subwoofer {
                let message = format!(
                    "the file has directions from {}, which other programs take for full-range sources",
                    names::in_words(speaker)
                );
                progress.warn(Code::NotLevelMain, message);
            }
        }

        let header = FreeFieldHeader {
            rate: transform.rate,
            samples: transform.taps,
            sources: self.sources,
            attributes: transform.attributes(&self.history),
        };
        header.write(export.out, |index| {
            progress.advance("writing", index, entries.len())?;
            transform.responses(entries[index])
        })?;
        let mut written = WrittenFiles::new(1, &transform, &self.speakers);
        written.directions = export.is_sphere.then_some(entries.len());
        Ok(written)
    }
}

fn require_readable_size(transform: &ExportTransform, directions: usize) -> Result<()> {
    let most_taps = MOST_SAMPLES / (2 * directions);
    if transform.taps <= most_taps {
        return Ok(());
    }
    let most_kept = most_taps.saturating_sub(transform.added_taps);
    let most_ms = 1000 * most_kept as u64 / u64::from(transform.rate);
    let error = Error::input("libmysofa reads no more than 256 MiB of responses");
    if most_ms == 0 {
        return Err(error.help("select fewer yaws or loudspeakers"));
    }
    Err(error.help(format!("add --length {most_ms}, or select fewer yaws")))
}
