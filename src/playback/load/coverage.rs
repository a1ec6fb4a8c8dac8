//! Notices when the head points or stands where the datasets have no responses.

use crate::finding::Code;
use crate::formats::sofa::BrirSet;
use crate::geometry::{Position, wrap};
use crate::progress::Progress;
use crate::render::YawGrid;
use crate::stats;

/// A measured yaw within this many degrees counts as the yaw that was asked for.
const SAME_YAW_DEGREES: f64 = 0.5;

/// A moving head always lies between measured yaws. Even on an even grid, the user is told once the
/// nearest of them is farther away than this many degrees.
const FARTHEST_USUAL_DEGREES: f64 = 15.0;

/// A seated listener sways by this many metres.
const SAME_PLACE_METRES: f64 = 0.05;

/// The yaws that one dataset covers.
pub struct YawCoverage {
    grid: YawGrid,
    dataset_name: String,
    /// How many degrees the head may be from the nearest measured yaw without a warning.
    tolerance: f64,
    /// Whether neighbouring yaws are mixed.
    interpolate: bool,
    has_warned: bool,
}

impl YawCoverage {
    /// For a moving head, which is at most half a step from a yaw unless the grid ends or has a gap.
    pub fn of(dataset: &BrirSet) -> Self {
        let grid = super::yaw_grid(dataset);
        Self {
            tolerance: (grid.step() / 2.0).min(FARTHEST_USUAL_DEGREES) + SAME_YAW_DEGREES,
            grid,
            dataset_name: dataset.path().display().to_string(),
            interpolate: false,
            has_warned: false,
        }
    }

    /// A head that is held at one yaw has asked for exactly that yaw.
    pub fn fixed_if(mut self, head_is_fixed: bool) -> Self {
        if head_is_fixed {
            self.tolerance = SAME_YAW_DEGREES;
        }
        self
    }

    pub fn interpolated_if(self, interpolate: bool) -> Self {
        Self {
            interpolate,
            ..self
        }
    }

    /// The measured yaw that is nearest to `yaw`.
    pub fn nearest(&self, yaw: f64) -> f64 {
        self.grid.yaws()[self.grid.nearest(yaw)]
    }

    /// Warns the first time that a yaw is far from all measured ones.
    pub fn warn_if_uncovered(&mut self, yaw: f64, progress: &dyn Progress) {
        if self.has_warned || self.covers(yaw) {
            return;
        }
        self.has_warned = true;
        let name = &self.dataset_name;
        let nearest = self.nearest(yaw);
        let message =
            format!("{name} has nothing near yaw {yaw:.1}: yaw {nearest} stands in for it");
        progress.warn(Code::YawNotMeasured, message);
    }

    fn covers(&self, yaw: f64) -> bool {
        let (_, neighbour_share) = self.grid.neighbour_towards(self.grid.nearest(yaw), yaw);
        let is_mixed = self.interpolate && neighbour_share > 0.0 && self.grid.covers(yaw);
        is_mixed || wrap(yaw - self.nearest(yaw)).abs() <= self.tolerance
    }
}

/// The rectangle that the positions of some datasets span.
pub struct PlaceCoverage {
    /// The lowest and the highest coordinate, along x and along y.
    extents: [[f64; 2]; 2],
    has_warned: bool,
}

impl PlaceCoverage {
    /// There must be at least one dataset.
    pub fn of(datasets: &[BrirSet]) -> Self {
        let extent = |axis: usize| {
            let coordinates = || {
                datasets
                    .iter()
                    .map(|dataset| dataset.position.point().0[axis])
            };
            [stats::min(coordinates()), stats::max(coordinates())]
        };
        Self {
            extents: [extent(0), extent(1)],
            has_warned: false,
        }
    }

    /// Warns the first time that a place, which is x and y in metres, lies outside the rectangle.
    pub fn warn_if_uncovered(&mut self, place: [f64; 2], progress: &dyn Progress) {
        let nearest = [0, 1].map(|axis| {
            let [lowest, highest] = self.extents[axis];
            place[axis].clamp(lowest, highest)
        });
        let distance = (place[0] - nearest[0]).hypot(place[1] - nearest[1]);
        if self.has_warned || distance <= SAME_PLACE_METRES {
            return;
        }
        self.has_warned = true;
        let message = format!(
            "the listener is at {}, outside the positions in use: {} stands in for it",
            Position::from(place),
            Position::from(nearest)
        );
        progress.warn(Code::StandIn, message);
    }
}
