//! Brings corrected credits to the positions of a run that were measured earlier.
//!
//! Credits here are all that a dataset copies from the rig file and that may change during a run:
//! the table `[dataset]`, the names of the rig and its loudspeakers, and the microphones' positions.

use std::path::Path;

use super::assembly;
use super::folder::RunFolder;
use crate::error::Result;
use crate::finding::Code;
use crate::formats::sofa::SofaReader;
use crate::geometry::Position;
use crate::input_warnings;
use crate::progress::Progress;
use crate::rig::{Rig, Speaker};

/// Gives a position's dataset the credits of `rig`, and returns whether that has changed the dataset.
/// A failure is only a warning, since the responses are still right.
pub fn update(
    rig: &Rig,
    folder: &RunFolder,
    position: Position,
    progress: &dyn Progress,
) -> Result<bool> {
    let dataset = folder.dataset_path(position);
    if !are_outdated(rig, &dataset) {
        return Ok(false);
    }
    let Err(why) = rewrite_dataset(rig, folder, position, progress) else {
        return Ok(true);
    };
    progress.control().check()?;
    let message = format!("{} keeps its earlier credits: {why}", dataset.display());
    progress.warn(Code::CreditsDiffer, message);
    Ok(false)
}

/// Whether the dataset was written with other credits than `rig` has now. The rig file that the
/// dataset holds decides, so that texts which the user has edited in the dataset do not count.
fn are_outdated(rig: &Rig, dataset: &Path) -> bool {
    let read = || {
        let text = SofaReader::open(dataset).ok()?.text("RigFile")?;
        Rig::parse(dataset, &text).ok()
    };
    // The warnings about the earlier rig file were given when it was used.
    let Some(earlier) = input_warnings::forward(|_| (), read) else {
        return false;
    };
    let descriptions =
        |rig: &Rig| -> Vec<_> { rig.speakers.iter().map(Speaker::description).collect() };
    earlier.dataset != rig.dataset
        || earlier.name != rig.name
        || earlier.receiver.positions != rig.receiver.positions
        || descriptions(&earlier) != descriptions(rig)
}

/// Writes a position's dataset again with the credits of `rig`. If takes are gone, the responses are
/// copied from the present dataset. If that fails too, the present dataset stays as it is.
fn rewrite_dataset(
    rig: &Rig,
    folder: &RunFolder,
    position: Position,
    progress: &dyn Progress,
) -> Result<()> {
    if folder.has_all_takes(position) {
        return assembly::write_dataset(rig, folder, position, progress);
    }

    let path = folder.dataset_path(position);
    folder.require_current_dataset(position)?;
    let header = assembly::header(rig, folder, position);
    let yaws = header.yaws.len();
    let mut present = Some(SofaReader::open(&path)?);
    header.write(&path, |index| {
        progress.advance(&format!("writing {position}.sofa"), index, yaws)?;
        // The reader is closed after the last yaw, since Windows cannot replace an open file.
        let reader = match present.take() {
            Some(reader) => reader,
            None => SofaReader::open(&path)?,
        };
        let responses = reader.measurement(index)?;
        present = (index + 1 < yaws).then_some(reader);
        Ok(responses)
    })
}
