//! Chooses the measured yaw that is nearest to the head's yaw. The grid of measured yaws may be
//! uneven, and need not be a full circle. All angles are in degrees.

use crate::geometry::wrap;
use crate::stats;

/// Measured yaws that lie farther apart than this are not mixed.
const WIDEST_GAP: f64 = 90.0;

/// How far the head must pass the middle between two yaws before the other yaw is chosen. This
/// keeps a tracker's noise from switching back and forth.
#[derive(Clone, Copy, Debug)]
struct Hysteresis {
    /// The margin as a share of the distance between the two yaws.
    share: f64,
    /// The margin is never wider than this.
    most_degrees: f64,
}

impl Hysteresis {
    const USUAL: Self = Self {
        share: 0.1,
        most_degrees: 0.5,
    };
    const NONE: Self = Self {
        share: 0.0,
        most_degrees: 0.0,
    };

    /// The margin between two yaws that are `distance` apart.
    fn margin(self, distance: f64) -> f64 {
        (self.share * distance).min(self.most_degrees)
    }
}

/// The measured yaws of one listening position. The index of a yaw is called its row.
#[derive(Clone, Debug)]
pub struct YawGrid {
    /// In ascending order, within [0, 360).
    yaws: Vec<f64>,
    hysteresis: Hysteresis,
    step: f64,
}

impl YawGrid {
    /// There must be at least one yaw, and the yaws must ascend within [0, 360).
    pub fn new(yaws: Vec<f64>) -> Self {
        let next_yaws = yaws.iter().cycle().skip(1);
        let steps = yaws
            .iter()
            .zip(next_yaws)
            .map(|(yaw, next)| wrap(next - yaw).abs());
        Self {
            step: stats::quantile(steps, 0.25).max(1.0),
            yaws,
            hysteresis: Hysteresis::USUAL,
        }
    }

    pub fn without_hysteresis(self) -> Self {
        Self {
            hysteresis: Hysteresis::NONE,
            ..self
        }
    }

    pub fn yaws(&self) -> &[f64] {
        &self.yaws
    }

    /// The usual distance between neighbouring yaws: their lower quartile, and at least 1°.
    pub fn step(&self) -> f64 {
        self.step
    }

    /// Returns the row next to `row` on the side of `yaw`, and the share of the way to it that
    /// `yaw` has gone. Past the end of a grid that is not a full circle, the share is 0.
    pub fn neighbour_towards(&self, row: usize, yaw: f64) -> (usize, f64) {
        let count = self.yaws.len();
        let offset = wrap(yaw - self.yaws[row]);
        let neighbour = if offset < 0.0 {
            (row + count - 1) % count
        } else {
            (row + 1) % count
        };
        let gap = ((self.yaws[neighbour] - self.yaws[row]) * offset.signum()).rem_euclid(360.0);
        let share = if neighbour != row && gap <= WIDEST_GAP {
            (offset.abs() / gap).min(1.0)
        } else {
            0.0
        };
        (neighbour, share)
    }

    fn distance(&self, row: usize, yaw: f64) -> f64 {
        wrap(yaw - self.yaws[row]).abs()
    }

    /// The row of the measured yaw that is nearest to `yaw`.
    pub fn nearest(&self, yaw: f64) -> usize {
        let count = self.yaws.len();
        let smaller_yaws = self
            .yaws
            .partition_point(|measured| *measured < yaw.rem_euclid(360.0));
        let below = (smaller_yaws + count - 1) % count;
        let above = smaller_yaws % count;
        if self.distance(below, yaw) < self.distance(above, yaw) {
            below
        } else {
            above
        }
    }

    /// The row for `yaw` with hysteresis, given that `row` has been in use until now.
    pub fn follow(&self, row: usize, yaw: f64) -> usize {
        let nearest = self.nearest(yaw);
        let past_middle = (self.distance(row, yaw) - self.distance(nearest, yaw)) / 2.0;
        let margin = self
            .hysteresis
            .margin(self.distance(row, self.yaws[nearest]));
        if past_middle > margin { nearest } else { row }
    }

    /// Whether `yaw` is within one [`Self::step`] of a measured yaw.
    pub fn covers(&self, yaw: f64) -> bool {
        self.distance(self.nearest(yaw), yaw) <= self.step
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::proptest_config())]

        #[test]
        fn no_yaw_of_any_grid_is_nearer(
            yaws in prop::collection::btree_set(0..3600u32, 1..20),
            yaw in -1000.0..1000.0f64,
        ) {
            let grid = YawGrid::new(yaws.iter().map(|n| f64::from(*n) / 10.0).collect());
            let cosine = |measured: &f64| (measured - yaw).to_radians().cos();
            let best = stats::max(grid.yaws().iter().map(cosine));
            prop_assert!(cosine(&grid.yaws()[grid.nearest(yaw)]) > best - 1e-12);
        }
    }

    #[test]
    fn noise_around_the_middle_does_not_switch_even_at_the_seam() {
        let grid = YawGrid::new(vec![0.0, 2.0, 358.0]);
        let mut row = 0;
        let rows = [-0.9, -1.15, -0.9, -1.25, -0.85, -1.1, -0.75, 90.0].map(|yaw| {
            row = grid.follow(row, yaw);
            row
        });
        assert_eq!(rows, [0, 0, 0, 2, 2, 2, 0, 1]);
        assert!(grid.covers(3.9) && !grid.covers(4.1));
    }
}
