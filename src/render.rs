//! Loudspeaker feeds, and what two ears hear of them. Live and offline use the same code.
//!
//! Everything here allocates when it is made and never afterwards, so it may run on an audio
//! thread. Blocks may have any length, and sample n of an output answers sample n of the input.

#![deny(clippy::disallowed_types)]

mod convolver;
mod feeds;
mod filters;
mod grid;
mod limiter;
mod memory;
pub mod mixing;
pub mod panning;
mod plan;
mod products;
mod spectra;
mod tail;
#[cfg(test)]
mod tests;
mod trim;

pub use feeds::Feeds;
pub use filters::Filters;
pub use grid::Grid;
pub use limiter::Limiter;
pub use plan::Plan;
pub use products::Precision;
pub use trim::{Trim, Trimmer};

use self::convolver::{Choice, Convolver};
use crate::error::Result;

/// The responses of one listening position.
pub struct Seat {
    pub grid: Grid,
    /// One row for each yaw of the grid.
    pub filters: Filters,
}

/// Convolves each feed with its loudspeaker's responses for the head's present yaw.
pub struct Renderer {
    room: Convolver,
    grids: Vec<Grid>,
    choice: Choice,
    yaw: f64,
    /// With the ears' signals before it.
    equaliser: Option<(Convolver, Vec<Vec<f32>>)>,
}

impl Renderer {
    /// `seats` holds at least one, and all were made for `plan`.
    pub fn new(plan: &Plan, seats: Vec<Seat>, yaw: f64) -> Self {
        let (grids, filters): (Vec<Grid>, _) = seats
            .into_iter()
            .map(|seat| (seat.grid, seat.filters))
            .unzip();
        let choice = Choice {
            seat: 0,
            row: grids[0].nearest(yaw),
        };
        Self {
            room: Convolver::new(plan, filters, choice),
            grids,
            choice,
            yaw,
            equaliser: None,
        }
    }

    /// Adds a filter for each ear. Blocks may then be `longest` frames long at most.
    pub fn equalise(&mut self, [left, right]: &[Vec<f32>; 2], longest: usize) -> Result<()> {
        let plan = self.room.plan().for_filters(2, left.len().max(right.len()));
        let mut filters = Filters::new(&plan, 1, usize::MAX, Precision::Exact)?;
        filters.store(
            0,
            &vec![
                vec![left.clone(), Vec::new()],
                vec![Vec::new(), right.clone()],
            ],
        );
        let convolver = Convolver::new(&plan, vec![filters], Choice::default());
        self.equaliser = Some((convolver, vec![vec![1.0; longest]; 2]));
        Ok(())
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
        if let Some(grid) = self.grids.get(seat).filter(|_| seat != self.choice.seat) {
            let row = grid.nearest(self.yaw);
            self.choice = Choice { seat, row };
        }
    }

    /// Overwrites the two `ears`, which are as long as every feed.
    pub fn process(&mut self, feeds: &[Vec<f32>], ears: &mut [Vec<f32>]) {
        match &mut self.equaliser {
            None => self.room.process(feeds, self.choice, ears),
            Some((equaliser, raw)) => {
                raw.iter_mut()
                    .for_each(|ear| ear.resize(ears[0].len(), 0.0));
                self.room.process(feeds, self.choice, raw);
                equaliser.process(raw, Choice::default(), ears);
            }
        }
    }
}
