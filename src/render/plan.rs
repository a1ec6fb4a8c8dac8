//! How a response is partitioned: short partitions first, so that there is no latency, and longer
//! ones later, so that there is less work. A search finds the cheapest partitioning.
//!
//! The first stage gives its output within the same block. A later stage takes its input a hop at
//! a time, spreads its work over the blocks of the next hop, and yields a hop plus a fade of output.
//! With block P, hop B and fade F, such a stage needs a transform of 2B + F points, and can serve
//! the taps from 2B + F − P on.

use super::multiply_add::Vectors;
use crate::dsp::samples;

/// The limits of the first stage's block, in frames. A longer block would make the fade longer.
const SHORTEST_BLOCK: usize = 32;
const LONGEST_BLOCK: usize = 256;

/// A change of filters is faded over at least this time.
const FADE_SECONDS: f64 = 0.0025;

/// A transform cannot be spread over several blocks, so a larger one would make the CPU load uneven.
const LARGEST_TRANSFORM_BLOCKS: usize = 96;

/// The search tries at most this number of stages after the first.
const MOST_LATER_STAGES: usize = 4;

/// The time that one signal's transform takes for each doubling of its size. The unit of all costs
/// is the time of the products for one partition of one input.
const TRANSFORM_COST: f64 = 0.3;

/// The extra time for reading a partition that is stored separately for each yaw.
const MOVING_COST: f64 = 0.3;

/// Equal partitions of the taps from `offset` on.
#[derive(Clone, Copy, Debug)]
pub struct Stage {
    pub offset: usize,
    /// The number of taps in a partition.
    pub hop: usize,
    pub partitions: usize,
    /// The number of points in the stage's transform.
    pub size: usize,
}

impl Stage {
    /// The number of this stage's partitions that begin within the first `taps` of a response.
    pub fn partitions_within(&self, taps: usize) -> usize {
        let covered = taps.saturating_sub(self.offset).div_ceil(self.hop);
        covered.min(self.partitions)
    }

    /// This stage with enough partitions to reach the tap `end`, and with at least one.
    fn reaching(self, end: usize) -> Self {
        let partitions = end.saturating_sub(self.offset).div_ceil(self.hop).max(1);
        Self { partitions, ..self }
    }

    /// The cost of one signal's transform.
    pub fn transform_cost(&self) -> f64 {
        TRANSFORM_COST * (self.size as f64).log2()
    }
}

/// The block length and the stages of a convolution.
#[derive(Clone, Debug)]
pub struct PartitionPlan {
    pub inputs: usize,
    /// The sample rate in Hz.
    pub rate: u32,
    /// The first stage's block, in frames.
    pub block: usize,
    /// The length of the fade between two filters, in samples.
    pub fade: usize,
    pub stages: Vec<Stage>,
    pub vectors: Vectors,
}

/// Stages that cover a response up to its end, and their cost for each sample.
struct Partitioning {
    stages: Vec<Stage>,
    cost: f64,
}

/// A size of transform, with the longest hop that fits into it.
struct TransformSize {
    size: usize,
    hop: usize,
}

impl PartitionPlan {
    /// Plans for responses of `taps`, of which the first `moving_taps` depend on the yaw. `period`
    /// is the number of frames that most calls will bring.
    pub fn new(inputs: usize, taps: usize, moving_taps: usize, period: usize, rate: u32) -> Self {
        let block = block_for(period);
        let plan = Self {
            inputs,
            block,
            fade: samples(FADE_SECONDS, rate).next_power_of_two().max(block),
            rate,
            stages: Vec::new(),
            vectors: Vectors::of(pulp::Arch::new()),
        };
        plan.with_cheapest_stages(taps, moving_taps)
    }

    /// Whether a plan for the `planned` period spreads its work evenly over calls of `period` frames
    /// too. Shorter calls repeat the first stage, and leave the later stages to a few of them.
    pub fn suits(planned: usize, period: usize) -> bool {
        block_for(period) >= block_for(planned)
    }

    /// A plan with the same block length, for other responses that do not depend on the yaw.
    pub fn for_filters(&self, inputs: usize, taps: usize) -> Self {
        let plan = Self {
            inputs,
            ..self.clone()
        };
        plan.with_cheapest_stages(taps, 0)
    }

    fn with_cheapest_stages(mut self, taps: usize, moving_taps: usize) -> Self {
        let first = Stage {
            offset: 0,
            hop: self.block,
            partitions: 0,
            size: 2 * self.block,
        };
        let cheapest = self.cheapest(first, taps.max(1), moving_taps, MOST_LATER_STAGES);
        self.stages = cheapest.stages;
        self
    }

    /// The cheapest way to cover the taps with `stage` and at most `later_stages` after it. The
    /// number of partitions in `stage` is still to be chosen.
    fn cheapest(
        &self,
        stage: Stage,
        taps: usize,
        moving_taps: usize,
        later_stages: usize,
    ) -> Partitioning {
        let alone = stage.reaching(taps);
        let mut best = Partitioning {
            stages: vec![alone],
            cost: self.cost_per_sample(alone, moving_taps),
        };
        if later_stages == 0 {
            return best;
        }
        for TransformSize { size, hop } in self.transform_sizes() {
            if hop < 2 * stage.hop {
                continue;
            }
            let shortened = stage.reaching(2 * hop + self.fade - self.block);
            let next = Stage {
                offset: shortened.offset + shortened.partitions * shortened.hop,
                hop,
                partitions: 0,
                size,
            };
            if next.offset >= taps {
                continue;
            }
            let rest = self.cheapest(next, taps, moving_taps, later_stages - 1);
            let cost = self.cost_per_sample(shortened, moving_taps) + rest.cost;
            if cost < best.cost {
                let stages = [vec![shortened], rest.stages].concat();
                best = Partitioning { stages, cost };
            }
        }
        best
    }

    /// The cost of a stage's products, and of its transforms for each input and for the two ears.
    fn cost_per_sample(&self, stage: Stage, moving_taps: usize) -> f64 {
        let moving_partitions = stage.partitions_within(moving_taps);
        let products = stage.partitions as f64 + MOVING_COST * moving_partitions as f64;
        let transforms = (self.inputs + 2) as f64 * stage.transform_cost();
        let work = transforms + self.inputs as f64 * products;
        work * stage.size as f64 / stage.hop as f64
    }

    /// The sizes that a later stage may have. Transforms of 1, 3 or 9 times a power of two are fast.
    fn transform_sizes(&self) -> Vec<TransformSize> {
        let mut sizes = Vec::new();
        for odd_factor in [1_usize, 3, 9] {
            for power in 5..20 {
                let size = odd_factor << power;
                let hop = size.saturating_sub(self.fade) / 2 / self.block * self.block;
                if hop >= self.fade && size <= LARGEST_TRANSFORM_BLOCKS * self.block {
                    sizes.push(TransformSize { size, hop });
                }
            }
        }
        sizes
    }
}

/// The first stage's block for calls of `period` frames. It is a power of two, and divides the
/// period unless that would make it too short.
fn block_for(period: usize) -> usize {
    let period = period.max(SHORTEST_BLOCK);
    let dividing: usize = 1 << period.trailing_zeros();
    let block = if dividing >= SHORTEST_BLOCK {
        dividing
    } else {
        1 << period.ilog2()
    };
    block.min(LONGEST_BLOCK)
}
