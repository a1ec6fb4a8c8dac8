//! Interpolation between sparse yaws and between positions (Molteni 2014). Per ear, from the nearest
//! yaw's output xn and the next one's xm:
//!
//! ```text
//! y = LP((1 − w) xn + w xm) + HP(xn)        crossover = yaws · c / (8π · 0.11 m)
//! ```
//!
//! Above the crossover a mix would be a comb filter. Positions are mixed at all frequencies. Each
//! term has a convolver, which changes to other responses when its weight has come to zero.

use std::f64::consts::PI;

use super::convolver::Convolver;
use super::filters::FilterChoice;
use super::{Grid, PositionGrid};
use crate::dsp::Responses;
use crate::dsp::delay::blackman_harris;
use crate::dsp::samples;
use crate::error::Result;
use crate::geometry::SPEED_OF_SOUND;

const HEAD_RADIUS: f64 = 0.11;

/// The low-pass has linear phase, and is so many seconds late: 127 samples at 44.1 kHz.
const LATENCY: f64 = 127.0 / 44100.0;

/// A weight takes so many frames at least to change.
const GLIDE: usize = 256;

/// In the low band, and in the high one.
type Weights = [f32; 2];

struct Term {
    convolver: Convolver,
    choice: FilterChoice,
    weights: Weights,
    wanted: Option<Weights>,
}

pub struct Interpolator {
    terms: Vec<Term>,
    lattice: Option<PositionGrid>,
    /// Seats and their weights, and each seat's nearest row.
    corners: [(usize, f64); 4],
    rows: Vec<usize>,
    has_begun: bool,
    /// From the four `sums`: for each ear the low band's mix less the high one's, and then the high one's.
    crossover: Convolver,
    sums: Vec<Vec<f32>>,
    heard: Vec<Vec<f32>>,
}

pub fn latency(rate: u32) -> usize {
    samples(LATENCY, rate)
}

pub fn crossover_hertz(step_degrees: f64) -> f64 {
    360.0 / step_degrees * SPEED_OF_SOUND / (8.0 * PI * HEAD_RADIUS)
}

fn low_pass(hertz: f64, rate: u32) -> Vec<f32> {
    let (half, width) = (
        latency(rate) as f64,
        (2.0 * hertz / f64::from(rate)).min(1.0),
    );
    let tap = |n: usize| {
        let x = PI * (n as f64 - half);
        (blackman_harris(n as f64 / (2.0 * half))
            * if x == 0.0 {
                width
            } else {
                (width * x).sin() / x
            }) as f32
    };
    (0..=2 * latency(rate)).map(tap).collect()
}

impl Interpolator {
    /// Blocks may be `longest` frames long at most.
    pub fn new(
        room: &Convolver,
        grids: &[Grid],
        lattice: Option<PositionGrid>,
        rate: u32,
        longest: usize,
    ) -> Result<Self> {
        let term = |_| Term {
            convolver: room.twin(),
            choice: FilterChoice::default(),
            weights: [0.0; 2],
            wanted: None,
        };
        let (low, mut late) = (
            low_pass(crossover_hertz(grids[0].step()), rate),
            vec![0.0; latency(rate)],
        );
        late.push(1.0);
        let pairs = [low, late]
            .into_iter()
            .flat_map(|own| [vec![own.clone(), Vec::new()], vec![Vec::new(), own]]);
        Ok(Self {
            terms: (0..2 * lattice.as_ref().map_or(1, PositionGrid::corner_count))
                .map(term)
                .collect(),
            corners: [(0, 1.0), (0, 0.0), (0, 0.0), (0, 0.0)],
            rows: vec![0; grids.len()],
            has_begun: false,
            crossover: room
                .for_filters(&Responses::from_speakers(&pairs.collect::<Vec<_>>(), rate))?,
            sums: vec![vec![1.0; longest]; 4],
            heard: vec![vec![1.0; longest]; 2],
            lattice,
        })
    }

    pub fn move_to(&mut self, seat: usize) {
        self.corners = [1.0, 0.0, 0.0, 0.0].map(|own| (seat, own));
    }

    pub fn stand(&mut self, place: [f64; 2]) {
        if let Some(lattice) = &self.lattice {
            self.corners = lattice.corners(place);
        }
    }

    /// Gives each wanted pair of responses a term: the one that has it, or else the faintest free one.
    fn assign(&mut self, grids: &[Grid], yaw: f64) {
        let wanted = self.corners.map(|(seat, weight)| {
            let row = if self.has_begun {
                grids[seat].follow(self.rows[seat], yaw)
            } else {
                grids[seat].nearest(yaw)
            };
            self.rows[seat] = row;
            let (other, share) = grids[seat].beyond(row, yaw);
            [(row, [1.0 - share, 1.0]), (other, [share, 0.0])].map(|(row, own)| {
                (
                    FilterChoice { seat, row },
                    own.map(|own| (own * weight) as f32),
                )
            })
        });
        let wanted = || wanted.as_flattened().iter().filter(|own| own.1 != [0.0; 2]);
        self.terms.iter_mut().for_each(|own| own.wanted = None);
        for (choice, weights) in wanted() {
            if let Some(term) = self.terms.iter_mut().find(|own| own.choice == *choice) {
                term.wanted = Some(*weights);
            }
        }
        for (choice, weights) in wanted() {
            if self.terms.iter().all(|own| own.choice != *choice) {
                let free = self.terms.iter_mut().filter(|own| own.wanted.is_none());
                if let Some(term) = free.min_by(|a, b| a.weights[0].total_cmp(&b.weights[0])) {
                    (term.choice, term.wanted) = (*choice, Some(*weights));
                }
            }
        }
        for term in self.terms.iter_mut().filter(|_| !self.has_begun) {
            term.weights = term.wanted.unwrap_or_default();
            term.convolver.begin_with(term.choice);
        }
        self.has_begun = true;
    }

    pub fn process(
        &mut self,
        (grids, yaw): (&[Grid], f64),
        feeds: &[Vec<f32>],
        ears: &mut [Vec<f32>],
    ) {
        let frames = ears[0].len();
        self.assign(grids, yaw);
        for own in self.sums.iter_mut().chain(&mut self.heard) {
            own.clear();
            own.resize(frames, 0.0);
        }
        let (differences, highs) = self.sums.split_at_mut(2);
        for term in &mut self.terms {
            term.convolver.process(feeds, term.choice, &mut self.heard);
            let (from, to) = (term.weights, term.wanted.unwrap_or_default());
            let after = |band: usize, n: usize| {
                from[band] + (to[band] - from[band]) * n as f32 / frames.max(GLIDE) as f32
            };
            for ((heard, differences), highs) in
                self.heard.iter().zip(&mut *differences).zip(&mut *highs)
            {
                for (n, ((x, difference), high)) in
                    heard.iter().zip(differences).zip(highs).enumerate()
                {
                    *difference += (after(0, n + 1) - after(1, n + 1)) * x;
                    *high += after(1, n + 1) * x;
                }
            }
            // A weight that only nears its goal would become subnormal, and slow.
            term.weights = [0, 1].map(|band| {
                if (to[band] - from[band]).abs() < 1e-6 {
                    to[band]
                } else {
                    after(band, frames)
                }
            });
        }
        self.crossover
            .process(&self.sums, FilterChoice::default(), ears);
    }
}
