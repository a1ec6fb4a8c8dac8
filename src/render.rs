//! Loudspeaker feeds, and what two ears hear of them. Live and offline use the same code.
//!
//! Everything here allocates when it is made and never afterwards, so it may run on an audio
//! thread. Blocks may have any length, and sample n of an output answers sample n of the input.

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
mod trim;

pub use feeds::{Feeds, StoredSound};
pub use filters::Filters;
pub use grid::Grid;
pub use limiter::Limiter;
pub use multiply_add::Precision;
pub use plan::Plan;
pub use position_grid::PositionGrid;
pub use trim::{Trim, Trimmer};

use self::convolver::Convolver;
use self::filters::FilterChoice;
use self::interpolator::Interpolator;
use crate::dsp::Responses;
use crate::error::Result;

/// The responses of one listening position.
pub struct PositionFilters {
    pub grid: Grid,
    /// One row for each yaw of the grid.
    pub filters: Filters,
}

/// Convolves each feed with its loudspeaker's responses for the head's present yaw.
pub struct Renderer {
    room: Convolver,
    grids: Vec<Grid>,
    choice: FilterChoice,
    yaw: f64,
    /// It takes the place of `room`.
    blend: Option<Interpolator>,
    /// With the ears' signals before it.
    equaliser: Option<(Convolver, Vec<Vec<f32>>)>,
}

impl Renderer {
    /// `seats` holds at least one, and all were made for `plan`.
    pub fn new(plan: &Plan, seats: Vec<PositionFilters>, yaw: f64) -> Self {
        let (grids, filters): (Vec<Grid>, Vec<Filters>) = seats
            .into_iter()
            .map(|seat| (seat.grid, seat.filters))
            .unzip();
        let choice = FilterChoice {
            seat: 0,
            row: grids[0].nearest(yaw),
        };
        Self {
            room: Convolver::new(plan, filters.into(), choice),
            grids,
            choice,
            yaw,
            blend: None,
            equaliser: None,
        }
    }

    /// Adds a filter for each ear. Blocks may then be `longest` frames long at most.
    pub fn equalise(&mut self, [left, right]: &[Vec<f32>; 2], longest: usize) -> Result<()> {
        let responses = vec![
            vec![left.clone(), Vec::new()],
            vec![Vec::new(), right.clone()],
        ];
        let convolver = self
            .room
            .for_filters(&Responses::from_speakers(&responses, self.room.rate()))?;
        self.equaliser = Some((convolver, vec![vec![1.0; longest]; 2]));
        Ok(())
    }

    /// Mixes neighbouring yaws from now on, and the seats of a `lattice`. Blocks may then be `longest`
    /// frames long at most. Returns the samples by which that makes the output late.
    pub fn interpolate(
        &mut self,
        lattice: Option<PositionGrid>,
        rate: u32,
        longest: usize,
    ) -> Result<usize> {
        self.blend = Some(Interpolator::new(
            &self.room,
            &self.grids,
            lattice,
            rate,
            longest,
        )?);
        Ok(interpolator::latency(rate))
    }

    /// Goes to a place between the seats, if it interpolates between them.
    pub fn stand(&mut self, place: [f64; 2]) {
        self.blend.iter_mut().for_each(|own| own.stand(place));
    }

    /// Takes effect from the next block. What is not a number changes nothing.
    pub fn face(&mut self, yaw: f64) {
        if yaw.is_finite() && yaw != self.yaw {
            self.yaw = yaw;
            self.choice.row = self.grids[self.choice.seat].follow(self.choice.row, yaw);
        }
    }

    /// Goes to another listening position, if there is one of that index.
    pub fn move_to(&mut self, seat: usize) {
        if let Some(blend) = self.blend.as_mut().filter(|_| seat < self.grids.len()) {
            blend.move_to(seat);
        }
        if let Some(grid) = self.grids.get(seat).filter(|_| seat != self.choice.seat) {
            let row = grid.nearest(self.yaw);
            self.choice = FilterChoice { seat, row };
        }
    }

    /// Overwrites the two `ears`, which are as long as every feed.
    pub fn process(&mut self, feeds: &[Vec<f32>], ears: &mut [Vec<f32>]) {
        let mut hear = |ears: &mut [Vec<f32>]| match &mut self.blend {
            Some(blend) => blend.process((&self.grids, self.yaw), feeds, ears),
            None => self.room.process(feeds, self.choice, ears),
        };
        match &mut self.equaliser {
            None => hear(ears),
            Some((equaliser, raw)) => {
                raw.iter_mut()
                    .for_each(|ear| ear.resize(ears[0].len(), 0.0));
                hear(raw);
                equaliser.process(raw, FilterChoice::default(), ears);
            }
        }
    }
}
