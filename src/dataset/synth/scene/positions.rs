//! The listening positions of a model: those that are named, and a grid over an area.

use super::{SceneModel, exactly};
use crate::error::{Error, Result};
use crate::geometry::Position;
use crate::range::in_range;

const MOST_POSITIONS: usize = 900;

/// The default distance between two positions of the grid, in metres.
const DEFAULT_SPACING: f64 = 0.5;

/// The positions in sorted order, each once. If there are none, the head stands at the centre.
pub fn all(model: &SceneModel, named: &[Position]) -> Result<Vec<Position>> {
    let mut positions = named.to_vec();
    positions.extend(grid(model)?);
    positions.sort_unstable();
    positions.dedup();
    if positions.is_empty() {
        positions.push(Position::default());
    }
    if positions.len() > MOST_POSITIONS {
        return Err(Error::input(format!(
            "the limit is {MOST_POSITIONS} positions"
        )));
    }
    Ok(positions)
}

/// The positions of the model's area. A grid that is too large stops one position over the limit.
fn grid(model: &SceneModel) -> Result<Vec<Position>> {
    let Some([x1, y1, x2, y2]) = exactly("--area", &model.area)? else {
        if model.spacing.is_some() {
            return Err(Error::input("--spacing needs an --area"));
        }
        return Ok(Vec::new());
    };
    let spacing = in_range(
        "--spacing",
        model.spacing.unwrap_or(DEFAULT_SPACING),
        0.05..=40.0,
    )?;
    let xs = grid_line(x1, x2, spacing)?;
    let ys = grid_line(y1, y2, spacing)?;
    Ok(xs
        .iter()
        .flat_map(|x| ys.iter().map(|y| Position::from([*x, *y])))
        .take(MOST_POSITIONS + 1)
        .collect())
}

/// The coordinates from the lower of two edges towards the higher one, `spacing` apart.
fn grid_line(edge: f64, other_edge: f64, spacing: f64) -> Result<Vec<f64>> {
    // A last step that ends on the edge must count, whatever the rounding.
    const ROUNDING: f64 = 1e-6;

    in_range("--area", edge, -40.0..=40.0)?;
    in_range("--area", other_edge, -40.0..=40.0)?;
    let start = edge.min(other_edge);
    let steps = ((edge - other_edge).abs() / spacing + ROUNDING) as u32;
    Ok((0..=steps)
        .map(|step| start + spacing * f64::from(step))
        .collect())
}
