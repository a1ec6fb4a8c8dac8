//! Makes the signals that feed the loudspeakers, and renders what two ears hear of them.
//!
//! Live playback and offline rendering use the same code. Every processor here allocates when it
//! is made and never afterwards, so it may run on an audio thread. Blocks may have any length, and
//! buffering adds no delay: sample n of an output belongs to sample n of the input. The exception is
//! the [`ThroughputConvolver`], which renders files for a fixed head.

#![deny(clippy::disallowed_types)]

mod convolver;
pub mod crosstalk;
mod feeds;
mod filters;
mod grid;
mod interpolator;
mod limiter;
mod memory;
pub mod mixing;
mod multiply_add;
pub mod panning;
mod plan;
mod position_grid;
mod spectra;
mod tail;
#[cfg(test)]
mod tests;
mod throughput;
mod trim;

pub use feeds::{AnySource, Feeds, GainSender, SoundSource, StoredSound};
pub use filters::Filters;
pub use grid::YawGrid;
pub use interpolator::{PositionResponses, interpolate_responses};
pub use limiter::Limiter;
pub use memory::Floats;
pub use multiply_add::Precision;
pub use plan::PartitionPlan;
pub use position_grid::PositionGrid;
pub use throughput::{ThroughputConvolver, ThroughputFilters};
pub use trim::{Trim, Trimmer};

use self::convolver::Convolver;
use self::filters::FilterChoice;
use self::interpolator::Interpolator;
use crate::dsp::Responses;
use crate::error::Result;

/// The responses of one listening position.
pub struct PositionFilters {
    /// The yaws that were measured at this position.
    pub grid: YawGrid,
    /// One row for each yaw of the grid.
    pub filters: Filters,
}

/// Convolves each feed with its loudspeaker's responses for the head's present yaw.
pub struct Renderer {
    room: Convolver,
    /// The measured yaws of each listening position.
    grids: Vec<YawGrid>,
    choice: FilterChoice,
    /// The head's yaw in degrees.
    yaw: f64,
    /// If there is an interpolator, it renders in the place of `room`.
    interpolator: Option<Interpolator>,
    equaliser: Option<EarEqualiser>,
}

/// A fixed filter for each ear, applied after the room.
struct EarEqualiser {
    convolver: Convolver,
    /// Room for one block of the ears' signals before they are filtered.
    unfiltered: Vec<Vec<f32>>,
}

impl Renderer {
    /// Starts at the first of `positions`. There must be at least one, and all of them must have
    /// been made for `plan`.
    pub fn new(plan: &PartitionPlan, positions: Vec<PositionFilters>, yaw: f64) -> Self {
        let (grids, filters): (Vec<YawGrid>, Vec<Filters>) = positions
            .into_iter()
            .map(|position| (position.grid, position.filters))
            .unzip();
        let choice = FilterChoice {
            position: 0,
            row: grids[0].nearest(yaw),
        };
        Self {
            room: Convolver::new(plan, filters.into(), choice),
            grids,
            choice,
            yaw,
            interpolator: None,
            equaliser: None,
        }
    }

    /// Another renderer that shares these filters. It has neither an equaliser nor an interpolator.
    pub fn with_same_filters(&self) -> Self {
        Self {
            room: self.room.with_same_filters(),
            grids: self.grids.clone(),
            choice: self.choice,
            yaw: self.yaw,
            interpolator: None,
            equaliser: None,
        }
    }

    /// Adds a filter for each ear. Blocks may then have at most `longest_block` frames.
    pub fn equalise(&mut self, filters: &[Vec<f32>; 2], longest_block: usize) -> Result<()> {
        let [left, right] = filters;
        let diagonal = [
            vec![left.clone(), Vec::new()],
            vec![Vec::new(), right.clone()],
        ];
        let responses = Responses::from_speakers(&diagonal, self.room.rate());
        self.equaliser = Some(EarEqualiser {
            convolver: self.room.for_filters(&responses)?,
            // Ones, since zeroed memory may lack its pages until the audio thread writes to it.
            unfiltered: vec![vec![1.0; longest_block]; 2],
        });
        Ok(())
    }

    /// From now on, mixes neighbouring yaws, and also the positions of `position_grid` if one is
    /// given. Blocks may then have at most `longest_block` frames.
    ///
    /// Returns the delay that interpolation adds to the output, in samples.
    pub fn interpolate(
        &mut self,
        position_grid: Option<PositionGrid>,
        rate: u32,
        longest_block: usize,
    ) -> Result<usize> {
        let interpolator =
            Interpolator::new(&self.room, &self.grids, position_grid, rate, longest_block)?;
        self.interpolator = Some(interpolator);
        Ok(interpolator::latency(rate))
    }

    /// Moves the listener to `place`, which is x and y in metres. This has an effect only if the
    /// renderer interpolates between positions.
    pub fn set_place(&mut self, place: [f64; 2]) {
        if let Some(interpolator) = &mut self.interpolator {
            interpolator.set_place(place);
        }
    }

    /// Sets the head's yaw in degrees, from the next block on. A yaw that is not finite is ignored.
    pub fn set_yaw(&mut self, yaw: f64) {
        if yaw.is_finite() && yaw != self.yaw {
            self.yaw = yaw;
            self.choice.row = self.grids[self.choice.position].follow(self.choice.row, yaw);
        }
    }

    /// Goes to the listening position with this index. An index beyond the last is ignored.
    pub fn move_to(&mut self, position: usize) {
        let Some(grid) = self.grids.get(position) else {
            return;
        };
        if let Some(interpolator) = &mut self.interpolator {
            interpolator.move_to(position);
        }
        if position != self.choice.position {
            let row = grid.nearest(self.yaw);
            self.choice = FilterChoice { position, row };
        }
    }

    /// Follows the head through one block without rendering it. `frames` is the plan's period. The
    /// output is wrong until [`Self::memory`] frames have been rendered, and exact from then on.
    pub fn skip(&mut self, frames: usize) {
        match &mut self.interpolator {
            Some(interpolator) => interpolator.skip(&self.grids, self.yaw, frames),
            None => self.room.skip(frames, self.choice),
        }
        if let Some(equaliser) = &mut self.equaliser {
            equaliser.convolver.skip(frames, FilterChoice::default());
        }
    }

    /// The number of frames after which an input has no effect, not even on the rounding errors.
    pub fn memory(&self) -> usize {
        let mut frames = self.room.memory();
        if let Some(interpolator) = &self.interpolator {
            frames += interpolator.added_memory();
        }
        if let Some(equaliser) = &self.equaliser {
            frames += equaliser.convolver.memory();
        }
        frames
    }

    /// Renders one block and overwrites the two `ears`, which must be as long as every feed.
    pub fn process(&mut self, feeds: &[Vec<f32>], ears: &mut [Vec<f32>]) {
        let mut render_into = |outputs: &mut [Vec<f32>]| match &mut self.interpolator {
            Some(interpolator) => interpolator.process(&self.grids, self.yaw, feeds, outputs),
            None => self.room.process(feeds, self.choice, outputs),
        };
        let Some(equaliser) = &mut self.equaliser else {
            render_into(ears);
            return;
        };
        for ear in &mut equaliser.unfiltered {
            ear.resize(ears[0].len(), 0.0);
        }
        render_into(&mut equaliser.unfiltered);
        equaliser
            .convolver
            .process(&equaliser.unfiltered, FilterChoice::default(), ears);
    }
}
