//! Listening positions on a rectangular grid, and the bilinear weights of a place between them.
//!
//! A place is any x and y in metres. A position is the index of a place that was measured.

#[derive(Clone, Debug)]
pub struct PositionGrid {
    /// The coordinates of the grid lines along x and along y, in ascending order.
    pub lines: [Vec<f64>; 2],
    /// The position at each crossing of two lines, with y running fastest.
    positions: Vec<usize>,
}

/// A grid line next to a place, and the line's linear weight.
#[derive(Clone, Copy)]
struct WeightedLine {
    index: usize,
    weight: f64,
}

impl PositionGrid {
    /// Returns `None` unless each crossing has exactly one of the `places`. Places along a single
    /// line are a grid too.
    pub fn new(places: &[[f64; 2]]) -> Option<Self> {
        let x_lines = distinct_coordinates(places, 0);
        let y_lines = distinct_coordinates(places, 1);
        if x_lines.len() * y_lines.len() != places.len() {
            return None;
        }
        let mut positions = Vec::new();
        for &x in &x_lines {
            for &y in &y_lines {
                positions.push(places.iter().position(|place| *place == [x, y])?);
            }
        }
        Some(Self {
            lines: [x_lines, y_lines],
            positions,
        })
    }

    /// The position at the crossing of the lines with the indices `x` and `y`.
    pub fn position_at(&self, x: usize, y: usize) -> usize {
        self.positions[x * self.lines[1].len() + y]
    }

    /// The number of positions that can have a weight at the same time.
    pub fn corner_count(&self) -> usize {
        self.lines.iter().map(|lines| lines.len().min(2)).product()
    }

    /// Whether `place` lies within the grid or on its edge.
    pub fn contains(&self, place: [f64; 2]) -> bool {
        let mut axes = self.lines.iter().zip(place);
        axes.all(|(lines, coordinate)| (lines[0]..=lines[lines.len() - 1]).contains(&coordinate))
    }

    /// The positions around `place` in anticlockwise order, each with its weight. A place outside
    /// the grid gets the weights of the nearest place on the edge.
    pub fn corners(&self, place: [f64; 2]) -> [(usize, f64); 4] {
        let [low_x, high_x] = enclosing_lines(&self.lines[0], place[0]);
        let [low_y, high_y] = enclosing_lines(&self.lines[1], place[1]);
        let corner = |x: WeightedLine, y: WeightedLine| {
            (self.position_at(x.index, y.index), x.weight * y.weight)
        };
        [
            corner(low_x, low_y),
            corner(high_x, low_y),
            corner(high_x, high_y),
            corner(low_x, high_y),
        ]
    }
}

/// The coordinates that `places` have along one axis, in ascending order.
fn distinct_coordinates(places: &[[f64; 2]], axis: usize) -> Vec<f64> {
    let mut coordinates: Vec<f64> = places.iter().map(|place| place[axis]).collect();
    coordinates.sort_by(f64::total_cmp);
    coordinates.dedup();
    coordinates
}

/// The lines below and above `coordinate`. Outside the grid, both are the outermost line.
fn enclosing_lines(lines: &[f64], coordinate: f64) -> [WeightedLine; 2] {
    let lines_below = lines.partition_point(|line| *line <= coordinate);
    let below = lines_below.saturating_sub(1);
    let above = lines_below.min(lines.len() - 1);
    let share = if above == below {
        0.0
    } else {
        (coordinate - lines[below]) / (lines[above] - lines[below])
    };
    [
        WeightedLine {
            index: below,
            weight: 1.0 - share,
        },
        WeightedLine {
            index: above,
            weight: share,
        },
    ]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_place_gets_the_worked_weights_and_the_edge_holds_beyond() {
        let places = [[0.0, 0.0], [0.15, 0.0], [0.15, 0.15], [0.0, 0.15]];
        let grid = PositionGrid::new(&places).unwrap();
        for (n, (position, weight)) in grid.corners([0.03, 0.09]).into_iter().enumerate() {
            assert!(position == n && (weight - [0.32, 0.08, 0.12, 0.48][n]).abs() < 1e-12);
        }
        assert_eq!(grid.corners([9.0, -9.0])[0], (1, 1.0));
        assert!(
            PositionGrid::new(&places[..3]).is_none() && PositionGrid::new(&places[..2]).is_some()
        );
    }
}
