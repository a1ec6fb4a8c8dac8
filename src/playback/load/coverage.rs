//! Notices when the head points where a dataset has no responses.

use crate::finding::Code;
use crate::formats::sofa::BrirSet;
use crate::progress::Progress;
use crate::render::YawGrid;

/// The yaws that one dataset covers.
pub struct YawCoverage {
    grid: YawGrid,
    dataset_name: String,
    has_warned: bool,
}

impl YawCoverage {
    pub fn of(dataset: &BrirSet) -> Self {
        Self {
            grid: super::yaw_grid(dataset),
            dataset_name: dataset.path().display().to_string(),
            has_warned: false,
        }
    }

    /// The measured yaw that is nearest to `yaw`.
    pub fn nearest(&self, yaw: f64) -> f64 {
        self.grid.yaws()[self.grid.nearest(yaw)]
    }

    /// Warns the first time that a yaw is far from all measured ones.
    pub fn warn_if_uncovered(&mut self, yaw: f64, progress: &dyn Progress) {
        if self.has_warned || self.grid.covers(yaw) {
            return;
        }
        self.has_warned = true;
        let name = &self.dataset_name;
        let nearest = self.nearest(yaw);
        let message =
            format!("{name} has nothing near yaw {yaw:.1}: yaw {nearest} stands in for it");
        progress.warn(Code::YawNotMeasured, message);
    }
}
