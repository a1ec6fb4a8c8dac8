//! Filters a live source's channels into two new ones, block by block, as a stereo dipole demands.

use crate::dsp::Responses;
use crate::error::Result;
use crate::render::convolver::Convolver;
use crate::render::filters::{FilterChoice, Filters};
use crate::render::{PartitionPlan, Precision};

/// The number of channels that leave the stage.
pub const FILTERED_CHANNELS: usize = 2;

pub struct FilterStage {
    convolver: Convolver,
}

impl FilterStage {
    /// `filters` has a pair for each channel. `period` is the number of frames in most blocks.
    pub fn new(filters: &Responses, period: usize) -> Result<Self> {
        let taps = filters.length();
        let plan = PartitionPlan::new(filters.speakers(), taps, 0, period, filters.rate());
        let mut spectra = Filters::new(&plan, 1, usize::MAX, Precision::Exact)?;
        spectra.store(0, filters);
        Ok(Self {
            convolver: Convolver::new(&plan, [spectra].into(), FilterChoice::default()),
        })
    }

    /// Overwrites the two `filtered` channels, which are as long as the `channels`.
    pub fn process(&mut self, channels: &[Vec<f32>], filtered: &mut [Vec<f32>]) {
        self.convolver
            .process(channels, FilterChoice::default(), filtered);
    }
}
