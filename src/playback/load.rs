//! Turns datasets into the filters of a renderer. A dataset is read one yaw at a time, so only the
//! filters need to fit into memory.

mod coverage;
mod filters;
mod responses;

pub use coverage::{PlaceCoverage, YawCoverage};
pub use filters::{FixedHeadResponses, PositionLoader, RendererFilters, RendererOptions};
pub use responses::ResponseLoader;

pub use super::equaliser::Equaliser;
use crate::error::{Error, Result};
use crate::formats::sofa::BrirSet;
use crate::geometry::speakers::SAME_DIRECTION;
use crate::render::{PositionGrid, YawGrid};

/// The grid of a dataset's yaws.
pub fn yaw_grid(dataset: &BrirSet) -> YawGrid {
    YawGrid::new(dataset.yaws.iter().map(|yaw| yaw.degrees()).collect())
}

/// The rectangular grid that the datasets' positions form, or `None` for a single dataset.
pub fn position_grid<'a>(
    datasets: impl IntoIterator<Item = &'a BrirSet>,
) -> Result<Option<PositionGrid>> {
    let places: Vec<[f64; 2]> = datasets
        .into_iter()
        .map(|dataset| dataset.position.into())
        .collect();
    let grid = PositionGrid::new(&places).ok_or_else(|| {
        Error::input("the positions do not fill a rectangular grid, so they cannot be mixed")
            .help("give each x with each y, once")
    })?;
    Ok((places.len() > 1).then_some(grid))
}

/// Fails unless all datasets have the loudspeakers and the sample rate of the first.
pub fn require_alike(datasets: &[BrirSet]) -> Result<()> {
    let first = &datasets[0];
    match datasets.iter().find(|dataset| !are_alike(dataset, first)) {
        None => Ok(()),
        Some(other) => Err(Error::input(format!(
            "{} does not have the loudspeakers and the sample rate of {}",
            other.path().display(),
            first.path().display()
        ))),
    }
}

fn are_alike(one: &BrirSet, other: &BrirSet) -> bool {
    let mut speaker_pairs = one.speakers.iter().zip(&other.speakers);
    one.speakers.len() == other.speakers.len()
        && one.catalogue.reader.rate == other.catalogue.reader.rate
        && speaker_pairs.all(|(a, b)| a.degrees_from(*b) <= SAME_DIRECTION)
}
