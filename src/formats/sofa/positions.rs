//! The datasets of a folder, one for each listening position.

use std::fs;
use std::path::{Path, PathBuf};

use super::{BrirSet, LayoutHint};
use crate::error::{Error, Result};
use crate::files::FileAccess;
use crate::geometry::Position;
use crate::range::in_range;

/// The files that are named as `x-0.5y1.sofa` is, from the centre outwards. A file stands for itself.
pub fn positions(path: &Path) -> Result<Vec<PathBuf>> {
    if !path.is_dir() {
        return Ok(vec![path.to_owned()]);
    }
    let named = |entry: fs::DirEntry| {
        let name = entry.file_name().into_string().ok()?;
        let position: Position = name
            .strip_prefix('x')?
            .strip_suffix(".sofa")?
            .replace('y', ",")
            .parse()
            .ok()?;
        Some((position, entry.path()))
    };
    let entries = fs::read_dir(path).map_err(|why| Error::unreadable(path, why))?;
    let mut all: Vec<(Position, PathBuf)> = entries.flatten().filter_map(named).collect();
    all.sort_by(|a, b| {
        a.0.point()
            .length()
            .total_cmp(&b.0.point().length())
            .then(a.0.cmp(&b.0))
    });
    match all.is_empty() {
        true => Err(Error::unreadable(
            path,
            "it is a folder without a dataset such as x0y0.sofa",
        )),
        false => Ok(all.into_iter().map(|own| own.1).collect()),
    }
}

/// Each is an open file, of which systems allow about a thousand.
const MOST_POSITIONS: f64 = 900.0;

/// The datasets at these paths. A folder stands for all of its positions.
pub fn open_positions<'a>(
    paths: impl IntoIterator<Item = &'a PathBuf>,
    wish: &LayoutHint,
    access: &FileAccess,
) -> Result<Vec<BrirSet>> {
    let all = paths
        .into_iter()
        .map(|own| positions(own))
        .collect::<Result<Vec<_>>>()?
        .concat();
    in_range(
        "the number of positions",
        all.len() as f64,
        1.0..=MOST_POSITIONS,
    )?;
    all.iter()
        .map(|own| access.check(own).and_then(|()| BrirSet::open(own, wish)))
        .collect()
}
