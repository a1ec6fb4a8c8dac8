//! How a response is cut up: short partitions first, for no latency, and longer ones later, for
//! less work. The cheapest cut is found by search.
//!
//! The first stage answers within its block. A later stage takes its input a hop at a time, spreads
//! its work over the blocks of the next hop, and yields a hop plus a fade of output. With block P,
//! hop B and fade F, that needs a transform of 2B + F points, and taps from 2B + F − P on.

use super::multiply_add::Vectors;
use crate::dsp::samples;

/// The first stage's block lies within these. A longer one would make the fade longer.
const BLOCKS: [usize; 2] = [32, 256];

/// A change of filters is faded over this time at least.
const FADE_SECONDS: f64 = 0.0025;

/// A transform is not split, so one of more than so many blocks would make the load uneven.
const LARGEST_TRANSFORM: usize = 96;

/// The search stops at so many stages after the first.
const DEEPEST: usize = 4;

/// Times, in which one partition of one input takes 1: for each doubling of the size of one
/// signal's transform, and for the memory of a partition that every yaw has of its own.
const TRANSFORM_COST: f64 = 0.3;
const MOVING_COST: f64 = 0.3;

/// Equal partitions of the taps from `offset` on.
#[derive(Clone, Copy, Debug)]
pub struct Stage {
    pub offset: usize,
    /// The taps in a partition.
    pub hop: usize,
    pub partitions: usize,
    /// The points of its transform.
    pub size: usize,
}

impl Stage {
    /// How many of its partitions begin within the first `taps`.
    pub fn partitions_within(&self, taps: usize) -> usize {
        let covered = taps.saturating_sub(self.offset).div_ceil(self.hop);
        covered.min(self.partitions)
    }

    /// The time of one signal's transform.
    pub fn transform_cost(&self) -> f64 {
        TRANSFORM_COST * (self.size as f64).log2()
    }
}

#[derive(Clone, Debug)]
pub struct Plan {
    pub inputs: usize,
    pub rate: u32,
    pub block: usize,
    /// In samples.
    pub fade: usize,
    pub stages: Vec<Stage>,
    pub vectors: Vectors,
}

impl Plan {
    /// For responses of `taps`, of which the first `moving` depend on the yaw, and a caller that
    /// mostly brings `period` frames.
    pub fn new(inputs: usize, taps: usize, moving: usize, period: usize, rate: u32) -> Self {
        let [shortest, longest] = BLOCKS;
        let period = period.max(shortest);
        let dividing = 1 << period.trailing_zeros();
        let block = if dividing >= shortest {
            dividing
        } else {
            1 << period.ilog2()
        }
        .min(longest);
        let plan = Self {
            inputs,
            block,
            fade: samples(FADE_SECONDS, rate).next_power_of_two().max(block),
            rate,
            stages: Vec::new(),
            vectors: Vectors::of(pulp::Arch::new()),
        };
        plan.cut(taps, moving)
    }

    /// The same blocks, for other responses that do not move.
    pub fn for_filters(&self, inputs: usize, taps: usize) -> Self {
        Self {
            inputs,
            ..self.clone()
        }
        .cut(taps, 0)
    }

    fn cut(mut self, taps: usize, moving: usize) -> Self {
        let first = Stage {
            offset: 0,
            hop: self.block,
            partitions: 0,
            size: 2 * self.block,
        };
        self.stages = self.cheapest(first, taps.max(1), moving, DEEPEST).1;
        self
    }

    /// The best way to cover the taps from `stage` on, with its cost for each sample.
    fn cheapest(
        &self,
        stage: Stage,
        taps: usize,
        moving: usize,
        depth: usize,
    ) -> (f64, Vec<Stage>) {
        let reaching = |end: usize| {
            let partitions = end.saturating_sub(stage.offset).div_ceil(stage.hop).max(1);
            let stage = Stage {
                partitions,
                ..stage
            };
            let products = partitions as f64 + MOVING_COST * stage.partitions_within(moving) as f64;
            let work =
                (self.inputs + 2) as f64 * stage.transform_cost() + self.inputs as f64 * products;
            (work * stage.size as f64 / stage.hop as f64, stage)
        };

        let (cost, last) = reaching(taps);
        let mut best = (cost, vec![last]);
        let longer = |(_, hop): &(usize, usize)| depth > 0 && *hop >= 2 * stage.hop;
        for (size, hop) in self.transforms().filter(longer) {
            let (cost, own) = reaching(2 * hop + self.fade - self.block);
            let next = Stage {
                offset: own.offset + own.partitions * own.hop,
                hop,
                partitions: 0,
                size,
            };
            if next.offset < taps {
                let (more, rest) = self.cheapest(next, taps, moving, depth - 1);
                if cost + more < best.0 {
                    best = (cost + more, [vec![own], rest].concat());
                }
            }
        }
        best
    }

    /// Each quick size of transform, with the longest hop that it holds.
    fn transforms(&self) -> impl Iterator<Item = (usize, usize)> {
        let doublings = |odd: usize| (5..20).map(move |power| odd << power);
        let hop = |size: usize| size.saturating_sub(self.fade) / 2 / self.block * self.block;
        [1, 3, 9]
            .into_iter()
            .flat_map(doublings)
            .map(move |size| (size, hop(size)))
            .filter(|(size, hop)| *hop >= self.fade && *size <= LARGEST_TRANSFORM * self.block)
    }
}
