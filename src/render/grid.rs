//! Which measured yaw serves a head: the nearest, on any grid, full circle or not.

use crate::geometry::wrap;
use crate::stats;

/// The head must pass the middle between two yaws by this share of their distance, and by so many
/// degrees at most. A tracker's noise then does not switch to and fro.
const HYSTERESIS: (f64, f64) = (0.1, 0.5);

/// In degrees. Yaws that lie farther apart are not mixed.
const WIDEST_GAP: f64 = 90.0;

#[derive(Clone, Debug)]
pub struct Grid {
    /// Rising, within [0, 360).
    yaws: Vec<f64>,
    hysteresis: (f64, f64),
    /// The degrees that neighbours usually lie apart, and one at least.
    step: f64,
}

impl Grid {
    /// `yaws` rise within [0, 360), and there is one at least.
    pub fn new(yaws: Vec<f64>) -> Self {
        let next = yaws.iter().cycle().skip(1);
        let steps = yaws.iter().zip(next).map(|(a, b)| wrap(b - a).abs());
        Self {
            step: stats::quantile(steps, 0.25).max(1.0),
            yaws,
            hysteresis: HYSTERESIS,
        }
    }

    pub fn without_hysteresis(self) -> Self {
        Self {
            hysteresis: (0.0, 0.0),
            ..self
        }
    }

    pub fn yaws(&self) -> &[f64] {
        &self.yaws
    }

    pub fn step(&self) -> f64 {
        self.step
    }

    /// The neighbour of `row` on the side of `yaw`, and how far towards it that is. Past the end of
    /// a grid that is no full circle, it is no way at all.
    pub fn beyond(&self, row: usize, yaw: f64) -> (usize, f64) {
        let (count, off) = (self.yaws.len(), wrap(yaw - self.yaws[row]));
        let other = (row + if off < 0.0 { count - 1 } else { 1 }) % count;
        let gap = ((self.yaws[other] - self.yaws[row]) * off.signum()).rem_euclid(360.0);
        let is_near = other != row && gap <= WIDEST_GAP;
        (
            other,
            if is_near {
                (off.abs() / gap).min(1.0)
            } else {
                0.0
            },
        )
    }

    fn distance(&self, row: usize, yaw: f64) -> f64 {
        wrap(yaw - self.yaws[row]).abs()
    }

    pub fn nearest(&self, yaw: f64) -> usize {
        let count = self.yaws.len();
        let above = self
            .yaws
            .partition_point(|own| *own < yaw.rem_euclid(360.0));
        let (below, above) = ((above + count - 1) % count, above % count);
        if self.distance(below, yaw) < self.distance(above, yaw) {
            below
        } else {
            above
        }
    }

    /// The row for `yaw`, when `row` has served until now.
    pub fn follow(&self, row: usize, yaw: f64) -> usize {
        let nearest = self.nearest(yaw);
        let past_middle = (self.distance(row, yaw) - self.distance(nearest, yaw)) / 2.0;
        if past_middle > self.margin(self.distance(row, self.yaws[nearest])) {
            nearest
        } else {
            row
        }
    }

    /// The degrees by which a head must pass the middle between two yaws that are `step` apart.
    fn margin(&self, step: f64) -> f64 {
        (self.hysteresis.0 * step).min(self.hysteresis.1)
    }

    /// Whether `yaw` is no farther from the grid than neighbours on it usually are from each other.
    pub fn covers(&self, yaw: f64) -> bool {
        self.distance(self.nearest(yaw), yaw) <= self.step
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded())]

        #[test]
        fn no_yaw_of_any_grid_is_nearer(
            yaws in prop::collection::btree_set(0..3600u32, 1..20),
            yaw in -1000.0..1000.0f64,
        ) {
            let grid = Grid::new(yaws.iter().map(|n| f64::from(*n) / 10.0).collect());
            let cosine = |own: &f64| (own - yaw).to_radians().cos();
            let best = stats::max(grid.yaws().iter().map(cosine));
            prop_assert!(cosine(&grid.yaws()[grid.nearest(yaw)]) > best - 1e-12);
        }
    }

    #[test]
    fn noise_around_the_middle_does_not_switch_even_at_the_seam() {
        let grid = Grid::new(vec![0.0, 2.0, 358.0]);
        let mut row = 0;
        let rows = [-0.9, -1.15, -0.9, -1.25, -0.85, -1.1, -0.75, 90.0].map(|yaw| {
            row = grid.follow(row, yaw);
            row
        });
        assert_eq!(rows, [0, 0, 0, 2, 2, 2, 0, 1]);
        assert!(grid.covers(3.9) && !grid.covers(4.1));
    }
}
