//! The datasets of a folder, one for each listening position.

use std::fs;
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::geometry::Position;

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
