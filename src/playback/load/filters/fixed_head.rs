//! Loads the responses for a head that stays as it is, and leaves them untransformed.

use super::{
    PendingPosition, RendererOptions, pending_positions, position_grid_if, position_loaders,
    require_memory,
};
use crate::error::Result;
use crate::formats::sofa::BrirSet;
use crate::progress::Progress;
use crate::render::{PositionGrid, PositionResponses, ThroughputFilters};
use crate::units::Seconds;

/// For a fixed head, what [`super::RendererFilters`] are for a moving one.
pub struct FixedHeadResponses {
    /// Each position has only the yaws that the head needs.
    pub positions: Vec<PositionResponses>,
    /// The head's yaw in degrees.
    pub yaw: f64,
    /// Whether neighbouring yaws are mixed, and also the positions if there is a `position_grid`.
    pub interpolate: bool,
    pub position_grid: Option<PositionGrid>,
    /// The samples by which every response is late.
    pub lead: usize,
}

impl FixedHeadResponses {
    /// The arguments are those of [`super::RendererFilters::load_datasets`].
    pub fn load_datasets(
        datasets: &[BrirSet],
        speakers: &[usize],
        mixing_time: Option<Seconds>,
        options: &RendererOptions,
        progress: &dyn Progress,
    ) -> Result<Self> {
        let position_grid = position_grid_if(options.interpolate, datasets)?;
        let loaders = position_loaders(datasets, speakers, mixing_time, options.rate)?;
        let (pending, lead) = pending_positions(loaders, options, progress)?;

        let lengths = pending.iter().map(|position| position.responses.taps());
        let taps = lengths.max().unwrap_or(0);
        let rows: usize = pending.iter().map(|position| position.rows.len()).sum();
        let response_bytes = rows * speakers.len() * 2 * taps * size_of::<f32>();
        require_memory(response_bytes as u64 + ThroughputFilters::bytes_for(speakers.len(), taps))?;

        let mut positions = Vec::new();
        for position in pending {
            positions.push(read_rows(position, progress)?);
        }
        Ok(Self {
            positions,
            yaw: options.first_yaw,
            interpolate: options.interpolate,
            position_grid,
            lead,
        })
    }
}

fn read_rows(mut position: PendingPosition, progress: &dyn Progress) -> Result<PositionResponses> {
    let loader = &mut position.responses;
    let mixing = match &position.mixing {
        Some(mixing) => Some((mixing, loader.facing(0.0)?)),
        None => None,
    };
    let step = format!("loading {}", loader.dataset.path().display());
    let mut rows = Vec::new();
    for (index, row) in position.rows.iter().enumerate() {
        progress.advance(&step, index, position.rows.len())?;
        let mut responses = loader.beginning(*row, loader.taps())?;
        if let Some((mixing, tail)) = &mixing {
            mixing.apply(&mut responses, tail);
        }
        rows.push(responses);
    }
    Ok(PositionResponses {
        grid: position.needed_grid(),
        rows,
    })
}
