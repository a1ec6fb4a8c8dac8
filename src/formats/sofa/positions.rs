//! Finds and opens the datasets in a folder, which has one for each listening position.

use std::fs;
use std::path::{Path, PathBuf};

use super::{BrirSet, LayoutHint};
use crate::error::{Error, Result};
use crate::files::FileAccess;
use crate::geometry::Position;
use crate::range::in_range;

/// Each position is an open file, and operating systems allow about a thousand of those.
const MOST_POSITIONS: f64 = 900.0;

/// The files in the folder `path` with names such as `x-0.5y1.sofa`, from the centre outwards. If
/// `path` is a file, the list holds only that file.
pub fn positions(path: &Path) -> Result<Vec<PathBuf>> {
    if !path.is_dir() {
        return Ok(vec![path.to_owned()]);
    }
    let found = positions_in(path)?;
    if found.is_empty() {
        let why = "it is a folder without a dataset such as x0y0.sofa";
        return Err(Error::unreadable(path, why));
    }
    Ok(found.into_iter().map(|(_, file)| file).collect())
}

/// The datasets in a folder with the positions that their names give, from the centre outwards.
pub fn positions_in(path: &Path) -> Result<Vec<(Position, PathBuf)>> {
    let entries = fs::read_dir(path).map_err(|why| Error::unreadable(path, why))?;
    let mut found: Vec<(Position, PathBuf)> = Vec::new();
    for entry in entries.flatten() {
        if let Some(position) = entry.file_name().to_str().and_then(position_in_name) {
            found.push((position, entry.path()));
        }
    }

    let distance = |position: &Position| position.point().length();
    found.sort_by(|(a, _), (b, _)| distance(a).total_cmp(&distance(b)).then(a.cmp(b)));
    Ok(found)
}

fn position_in_name(name: &str) -> Option<Position> {
    let coordinates = name.strip_prefix('x')?.strip_suffix(".sofa")?;
    coordinates.replace('y', ",").parse().ok()
}

/// Opens the datasets at these paths. A folder stands for all of the positions in it.
pub fn open_positions<'a>(
    paths: impl IntoIterator<Item = &'a PathBuf>,
    hint: &LayoutHint,
    access: &FileAccess,
) -> Result<Vec<BrirSet>> {
    let mut files = Vec::new();
    for path in paths {
        files.extend(positions(path)?);
    }
    in_range(
        "the number of positions",
        files.len() as f64,
        1.0..=MOST_POSITIONS,
    )?;

    let mut datasets = Vec::new();
    for file in &files {
        access.check(file)?;
        datasets.push(BrirSet::open(file, hint)?);
    }
    Ok(datasets)
}
