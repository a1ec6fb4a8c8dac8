//! For `ssr-brs`: a scene, and one WAV file for each loudspeaker. The channels 2k and 2k + 1 of that
//! file, counted from 0, are the ears of a head that has turned k degrees to the left.
//!
//! A WAV file interleaves its channels, so the responses wait in a spool on disk and not in memory.

use std::collections::{BTreeSet, HashMap};

use super::speaker_set::SpeakerSet;
use super::transform::ExportTransform;
use super::{Export, WrittenFiles, names};
use crate::error::{Error, Result};
use crate::formats::sofa::Catalogue;
use crate::formats::spool::{Slot, Spool};
use crate::formats::{sound, ssr_scene};
use crate::geometry::speakers::STEREO;
use crate::progress::Progress;

/// Two ears for each whole degree.
const CHANNELS: usize = 720;

pub fn write(
    catalogue: Catalogue,
    export: &Export,
    note: &str,
    progress: &dyn Progress,
) -> Result<WrittenFiles> {
    let set = SpeakerSet::select(catalogue, export.selection, &STEREO)?;
    let mut transform = set.transform(export, progress)?;
    set.warn_of_unexpected_inputs(progress);
    let row_for_degree = set.row_for_each_degree(progress);
    let taps = transform.taps;
    sound::check_size(CHANNELS * taps).map_err(|why| {
        Error::input(format!("a BRS file would be too long: {why}"))
            .help("shorten it with --length")
    })?;

    let used_entries: BTreeSet<usize> = row_for_degree
        .iter()
        .flat_map(|row| &set.rows[*row])
        .copied()
        .collect();
    let samples_in_files = taps * CHANNELS * set.speakers.len();
    let samples_in_spool = taps * 2 * used_entries.len();
    export.create_folder(samples_in_files + samples_in_spool)?;
    let spool = Spool::new(export.out)?;
    let slots = fill_spool(&spool, &mut transform, &used_entries, progress)?;

    let mut sources = Vec::new();
    for (speaker, stem) in names::speaker_stems(&set.speakers).into_iter().enumerate() {
        progress.advance("writing", speaker, set.speakers.len())?;
        let channels: Vec<Slot> = row_for_degree
            .iter()
            .flat_map(|row| &slots[&set.rows[*row][speaker]])
            .copied()
            .collect();
        let name = stem + ".wav";
        let path = export.path_in_folder(&name)?;
        sound::write_blocks(&path, transform.rate, [CHANNELS, taps], note, |frames| {
            channels
                .iter()
                .map(|slot| spool.get(*slot, frames.clone()))
                .collect()
        })?;
        sources.push((set.speakers[speaker].place, name));
    }
    ssr_scene::write(&export.path_in_folder("scene.asd")?, &sources)?;
    Ok(WrittenFiles::new(
        sources.len() + 1,
        &transform,
        &set.speakers,
    ))
}

/// Puts the transformed responses into the spool, and returns the slots of each entry's two ears.
fn fill_spool(
    spool: &Spool,
    transform: &mut ExportTransform,
    entries: &BTreeSet<usize>,
    progress: &dyn Progress,
) -> Result<HashMap<usize, Vec<Slot>>> {
    let mut slots = HashMap::new();
    for (done, entry) in entries.iter().enumerate() {
        progress.advance("reading", done, entries.len())?;
        let mut ears = Vec::new();
        for response in transform.responses(*entry)? {
            ears.push(spool.put(&response)?);
        }
        slots.insert(*entry, ears);
    }
    Ok(slots)
}
