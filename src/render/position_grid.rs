//! Listening positions on a rectangular grid, and the bilinear weights of a place between them.

#[derive(Clone, Debug)]
pub struct PositionGrid {
    /// Along x and y, rising.
    pub lines: [Vec<f64>; 2],
    /// The seat at each crossing, with y running fastest.
    seats: Vec<usize>,
}

impl PositionGrid {
    /// `None` unless each crossing has exactly one of the `places`. A single line will do.
    pub fn new(places: &[[f64; 2]]) -> Option<Self> {
        let lines = [0, 1].map(|axis| {
            let mut all: Vec<f64> = places.iter().map(|own| own[axis]).collect();
            all.sort_by(f64::total_cmp);
            all.dedup();
            all
        });
        if lines[0].len() * lines[1].len() != places.len() {
            return None;
        }
        let crossings = lines[0]
            .iter()
            .flat_map(|x| lines[1].iter().map(|y| [*x, *y]));
        let seats = crossings
            .map(|own| places.iter().position(|place| *place == own))
            .collect::<Option<_>>()?;
        Some(Self { lines, seats })
    }

    pub fn seat(&self, x: usize, y: usize) -> usize {
        self.seats[x * self.lines[1].len() + y]
    }

    /// How many of them can have a weight at once.
    pub fn corner_count(&self) -> usize {
        self.lines.iter().map(|own| own.len().min(2)).product()
    }

    pub fn holds(&self, place: [f64; 2]) -> bool {
        self.lines
            .iter()
            .zip(place)
            .all(|(line, own)| (line[0]..=line[line.len() - 1]).contains(&own))
    }

    /// The seats around a place, anticlockwise, with their weights. Beyond the grid its edge holds.
    pub fn corners(&self, place: [f64; 2]) -> [(usize, f64); 4] {
        let [x, y] = [0, 1].map(|axis| {
            let line = &self.lines[axis];
            let above = line.partition_point(|own| *own <= place[axis]);
            let (below, above) = (above.saturating_sub(1), above.min(line.len() - 1));
            let share = if above == below {
                0.0
            } else {
                (place[axis] - line[below]) / (line[above] - line[below])
            };
            [(below, 1.0 - share), (above, share)]
        });
        [(0, 0), (1, 0), (1, 1), (0, 1)].map(|(i, j)| (self.seat(x[i].0, y[j].0), x[i].1 * y[j].1))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_place_gets_the_worked_weights_and_the_edge_holds_beyond() {
        let places = [[0.0, 0.0], [0.15, 0.0], [0.15, 0.15], [0.0, 0.15]];
        let lattice = PositionGrid::new(&places).unwrap();
        for (n, (seat, weight)) in lattice.corners([0.03, 0.09]).into_iter().enumerate() {
            assert!(seat == n && (weight - [0.32, 0.08, 0.12, 0.48][n]).abs() < 1e-12);
        }
        assert_eq!(lattice.corners([9.0, -9.0])[0], (1, 1.0));
        assert!(
            PositionGrid::new(&places[..3]).is_none() && PositionGrid::new(&places[..2]).is_some()
        );
    }
}
