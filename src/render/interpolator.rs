//! Interpolation between sparse yaws and between positions (Molteni 2014).
//!
//! For each ear, with the output xn of the nearest yaw, and the output xm and weight w of the next:
//!
//! ```text
//! y = LP((1 − w) xn + w xm) + HP(xn)        crossover = yaws · c / (8π · 0.11 m)
//! ```
//!
//! Above the crossover, a mix of two yaws would be a comb filter. Positions are mixed at all
//! frequencies. Each term of the mix has a convolver, which changes to other responses when the
//! term's weight has come to zero.

mod fixed_head;

use std::f64::consts::PI;

pub use fixed_head::{PositionResponses, interpolate_responses};

use super::convolver::Convolver;
use super::filters::FilterChoice;
use super::{PositionGrid, YawGrid};
use crate::dsp::delay::blackman_harris;
use crate::dsp::{Responses, samples};
use crate::error::Result;
use crate::geometry::SPEED_OF_SOUND;

/// The head's radius in the formula of the crossover, in metres.
const HEAD_RADIUS: f64 = 0.11;

/// The delay of the linear-phase low-pass, which is 127 samples at 44.1 kHz.
const LATENCY_SECONDS: f64 = 127.0 / 44100.0;

/// A change of weight takes at least this number of frames.
const SHORTEST_RAMP: usize = 256;

/// A weight this close to its target is set to the target. A weight that only approached zero
/// would become subnormal, and slow.
const CLOSE_ENOUGH: f32 = 1e-6;

/// The weights of one term below and above the crossover.
#[derive(Clone, Copy, Default, PartialEq)]
struct BandWeights {
    low: f32,
    high: f32,
}

/// Filters that the mix needs now, and their weights.
#[derive(Clone, Copy)]
struct WantedFilters {
    choice: FilterChoice,
    weights: BandWeights,
}

/// One term of the mix: the output of one yaw at one position.
struct Term {
    convolver: Convolver,
    choice: FilterChoice,
    weights: BandWeights,
    /// The weights to ramp to. A term without a target fades out, and is free for other filters.
    target: Option<BandWeights>,
}

impl Term {
    /// Moves the weights on by a block of `frames`. Returns their ramps within that block, for the
    /// low and the high band.
    fn advance_weights(&mut self, frames: usize) -> [Ramp; 2] {
        let target = self.target.unwrap_or_default();
        let low = Ramp::new(self.weights.low, target.low, frames);
        let high = Ramp::new(self.weights.high, target.high, frames);
        self.weights = BandWeights {
            low: low.after_block(frames),
            high: high.after_block(frames),
        };
        [low, high]
    }
}

/// The linear change of one weight during a block.
#[derive(Clone, Copy)]
struct Ramp {
    from: f32,
    to: f32,
    frames: usize,
}

impl Ramp {
    fn new(from: f32, to: f32, block_frames: usize) -> Self {
        let frames = block_frames.max(SHORTEST_RAMP);
        Self { from, to, frames }
    }

    #[inline(always)]
    fn after(self, frames: usize) -> f32 {
        self.from + (self.to - self.from) * frames as f32 / self.frames as f32
    }

    /// The weight with which the next block begins.
    fn after_block(self, block_frames: usize) -> f32 {
        if (self.to - self.from).abs() < CLOSE_ENOUGH {
            self.to
        } else {
            self.after(block_frames)
        }
    }
}

pub struct Interpolator {
    terms: Vec<Term>,
    position_grid: Option<PositionGrid>,
    /// The positions around the listener, each with its weight.
    corners: [(usize, f64); 4],
    /// For each position, the row of the nearest yaw.
    nearest_rows: Vec<usize>,
    has_begun: bool,
    /// Makes the ears' signals from the four `sums`, as LP(low − high) + high.
    crossover: Convolver,
    /// For each ear, the low band's mix minus the high band's. Then for each ear the high band's mix.
    sums: Vec<Vec<f32>>,
    /// Room for one block of one term's output.
    term_output: Vec<Vec<f32>>,
}

/// The delay that interpolation adds, in samples.
pub fn latency(rate: u32) -> usize {
    samples(LATENCY_SECONDS, rate)
}

/// The frequency up to which yaws that lie `step_degrees` apart are mixed.
pub fn crossover_hertz(step_degrees: f64) -> f64 {
    360.0 / step_degrees * SPEED_OF_SOUND / (8.0 * PI * HEAD_RADIUS)
}

/// A windowed sinc with its centre at [`latency`].
fn low_pass(hertz: f64, rate: u32) -> Vec<f32> {
    let centre = latency(rate) as f64;
    let bandwidth = (2.0 * hertz / f64::from(rate)).min(1.0);
    let tap = |n: usize| {
        let x = PI * (n as f64 - centre);
        let sinc = if x == 0.0 {
            bandwidth
        } else {
            (bandwidth * x).sin() / x
        };
        (blackman_harris(n as f64 / (2.0 * centre)) * sinc) as f32
    };
    (0..=2 * latency(rate)).map(tap).collect()
}

/// The filters from the four sums to the two ears: a low-pass for the differences, and an equal
/// delay for the high band's mix.
fn crossover_filters(hertz: f64, rate: u32) -> Responses {
    let low_pass = low_pass(hertz, rate);
    let mut delay = vec![0.0; latency(rate)];
    delay.push(1.0);
    let filters = [
        vec![low_pass.clone(), Vec::new()],
        vec![Vec::new(), low_pass],
        vec![delay.clone(), Vec::new()],
        vec![Vec::new(), delay],
    ];
    Responses::from_speakers(&filters, rate)
}

impl Interpolator {
    /// Interpolates between the filters of `room`. Blocks may have at most `longest_block` frames.
    pub fn new(
        room: &Convolver,
        grids: &[YawGrid],
        position_grid: Option<PositionGrid>,
        rate: u32,
        longest_block: usize,
    ) -> Result<Self> {
        let corner_count = position_grid.as_ref().map_or(1, PositionGrid::corner_count);
        let silent_term = |_| Term {
            convolver: room.with_same_filters(),
            choice: FilterChoice::default(),
            weights: BandWeights::default(),
            target: None,
        };
        let crossover = crossover_filters(crossover_hertz(grids[0].step()), rate);
        Ok(Self {
            terms: (0..2 * corner_count).map(silent_term).collect(),
            corners: only_corner(0),
            nearest_rows: vec![0; grids.len()],
            has_begun: false,
            crossover: room.for_filters(&crossover)?,
            sums: vec![vec![1.0; longest_block]; 4],
            term_output: vec![vec![1.0; longest_block]; 2],
            position_grid,
        })
    }

    /// Puts the listener exactly at one measured position.
    pub fn move_to(&mut self, position: usize) {
        self.corners = only_corner(position);
    }

    /// Puts the listener at x and y in metres, if there is a grid of positions.
    pub fn set_place(&mut self, place: [f64; 2]) {
        if let Some(position_grid) = &self.position_grid {
            self.corners = position_grid.corners(place);
        }
    }

    /// Renders one block for a head at `yaw`, and overwrites `ears`.
    pub fn process(
        &mut self,
        grids: &[YawGrid],
        yaw: f64,
        feeds: &[Vec<f32>],
        ears: &mut [Vec<f32>],
    ) {
        let frames = ears[0].len();
        self.follow(grids, yaw);

        for buffer in self.sums.iter_mut().chain(&mut self.term_output) {
            buffer.clear();
            buffer.resize(frames, 0.0);
        }
        let (differences, highs) = self.sums.split_at_mut(2);
        for term in &mut self.terms {
            term.convolver
                .process(feeds, term.choice, &mut self.term_output);
            let [low, high] = term.advance_weights(frames);
            for (ear, output) in self.term_output.iter().enumerate() {
                let sums = differences[ear].iter_mut().zip(&mut highs[ear]);
                for (n, (x, (difference, high_sum))) in output.iter().zip(sums).enumerate() {
                    *difference += (low.after(n + 1) - high.after(n + 1)) * x;
                    *high_sum += high.after(n + 1) * x;
                }
            }
        }
        self.crossover
            .process(&self.sums, FilterChoice::default(), ears);
    }

    /// Lets one block pass without sound, as [`Convolver::skip`] does.
    pub fn skip(&mut self, grids: &[YawGrid], yaw: f64, frames: usize) {
        self.follow(grids, yaw);
        for term in &mut self.terms {
            term.convolver.skip(frames, term.choice);
            term.advance_weights(frames);
        }
        self.crossover.skip(frames, FilterChoice::default());
    }

    /// The frames that the crossover adds to the memory of the room's convolver.
    pub fn added_memory(&self) -> usize {
        self.crossover.memory()
    }

    /// Gives the terms their filters and targets for a head at `yaw`.
    fn follow(&mut self, grids: &[YawGrid], yaw: f64) {
        let wanted = self
            .corners
            .map(|(position, weight)| self.wanted_at(position, weight, &grids[position], yaw));
        self.assign_terms(wanted.as_flattened());
        if !self.has_begun {
            self.begin();
        }
    }

    /// Like [`yaws_to_mix`], with the nearest yaw chosen with hysteresis.
    fn wanted_at(
        &mut self,
        position: usize,
        weight: f64,
        grid: &YawGrid,
        yaw: f64,
    ) -> [WantedFilters; 2] {
        let nearest = if self.has_begun {
            grid.follow(self.nearest_rows[position], yaw)
        } else {
            grid.nearest(yaw)
        };
        self.nearest_rows[position] = nearest;
        yaws_to_mix(position, weight, grid, nearest, yaw)
    }

    /// Gives all wanted filters a term: the term that already has them, or else the quietest free
    /// one.
    fn assign_terms(&mut self, wanted: &[WantedFilters]) {
        let audible = wanted
            .iter()
            .filter(|filters| filters.weights != BandWeights::default());
        for term in &mut self.terms {
            term.target = None;
        }
        for filters in audible.clone() {
            if let Some(term) = self
                .terms
                .iter_mut()
                .find(|term| term.choice == filters.choice)
            {
                term.target = Some(filters.weights);
            }
        }
        for filters in audible {
            if self.terms.iter().any(|term| term.choice == filters.choice) {
                continue;
            }
            let free = self.terms.iter_mut().filter(|term| term.target.is_none());
            if let Some(term) = free.min_by(|a, b| a.weights.low.total_cmp(&b.weights.low)) {
                term.choice = filters.choice;
                term.target = Some(filters.weights);
            }
        }
    }

    /// Lets the first block start with its filters and weights, without a fade or a ramp.
    fn begin(&mut self) {
        for term in &mut self.terms {
            term.weights = term.target.unwrap_or_default();
            term.convolver.begin_with(term.choice);
        }
        self.has_begun = true;
    }
}

/// The two yaws to mix at one position, which has the weight `weight` among the positions. The first
/// is the one in the row `nearest`.
fn yaws_to_mix(
    position: usize,
    weight: f64,
    grid: &YawGrid,
    nearest: usize,
    yaw: f64,
) -> [WantedFilters; 2] {
    let (neighbour, share) = grid.neighbour_towards(nearest, yaw);
    let wanted = |row: usize, low: f64, high: f64| WantedFilters {
        choice: FilterChoice { position, row },
        weights: BandWeights {
            low: (low * weight) as f32,
            high: (high * weight) as f32,
        },
    };
    [
        wanted(nearest, 1.0 - share, 1.0),
        wanted(neighbour, share, 0.0),
    ]
}

/// Corners that give all the weight to one position.
fn only_corner(position: usize) -> [(usize, f64); 4] {
    [1.0, 0.0, 0.0, 0.0].map(|weight| (position, weight))
}
