//! A stage of the convolution after the first. It spreads the work for one hop of input evenly
//! over the blocks of the next hop.
//!
//! Each hop's output is longer than the hop by one fade: it rises over its start and falls over its
//! end. Neighbouring outputs overlap, and their gains sum to one. So the result is exact while the
//! filters stay the same, and a change of filters costs no extra work. A change is complete within
//! the stage's offset: taps that lie a time t after the start use a pose that is at most t old.

use rustfft::num_complex::Complex32;

use super::filters::{FilterChoice, Filters};
use super::memory::RingBuffers;
use super::plan::{PartitionPlan, Stage};
use super::spectra::Spectra;

/// The tasks of a hop are, in this order: a transform for each pair of inputs, a product for each
/// strip, and the inverse transform.
pub struct Tail {
    stage: Stage,
    input_pairs: usize,
    spectra: Spectra,
    /// The number of tasks that are done before each block of a hop, and after its last block.
    tasks_done: Vec<usize>,
    /// The number of blocks since the hop began.
    blocks_done: usize,
    /// The sample at which the hop's input ends.
    input_end: usize,
    /// The filters of this hop.
    choice: FilterChoice,
}

impl Tail {
    pub fn new(plan: &PartitionPlan, stage_index: usize) -> Self {
        let stage = plan.stages[stage_index];
        let spectra = Spectra::new(plan, stage_index);
        let input_pairs = plan.inputs.div_ceil(2);

        // Each transform carries two signals.
        let transform_cost = 2.0 * stage.transform_cost();
        let product_cost = (plan.inputs * stage.partitions) as f64 / spectra.strips() as f64;
        let task_costs = [
            vec![transform_cost; input_pairs],
            vec![product_cost; spectra.strips()],
            vec![transform_cost],
        ]
        .concat();
        Self {
            tasks_done: spread_evenly(&task_costs, stage.hop / plan.block),
            input_pairs,
            choice: FilterChoice::default(),
            // The stage starts as if a hop of silence had begun one block ago.
            blocks_done: 1,
            input_end: 0,
            stage,
            spectra,
        }
    }

    /// If the previous hop is finished, begins the hop whose input ends at sample `now`.
    pub fn begin_hop_if_due(&mut self, now: usize, choice: FilterChoice) {
        if self.blocks_done + 1 == self.tasks_done.len() {
            self.blocks_done = 0;
            self.input_end = now;
            self.choice = choice;
            self.spectra.advance();
        }
    }

    /// Lets a block pass without doing its share of the tasks.
    pub fn skip_block(&mut self) {
        self.blocks_done += 1;
    }

    /// Does one block's share of the hop's tasks. The last task adds the hop's output to `ears`.
    pub fn work(
        &mut self,
        filters: &[Filters],
        inputs: &mut RingBuffers,
        ears: &mut RingBuffers,
        fade: &[f32],
    ) {
        let from = self.tasks_done[self.blocks_done];
        let to = self.tasks_done[self.blocks_done + 1];
        self.blocks_done += 1;
        // Which of `count` tasks, from task `first` on, are due now. They are counted from `first`.
        let due_among = |first: usize, count: usize| {
            from.saturating_sub(first).min(count)..to.saturating_sub(first).min(count)
        };

        let size = self.stage.size;
        for pair in due_among(0, self.input_pairs) {
            let window = inputs.span(pair, self.input_end.wrapping_sub(size), size);
            self.spectra.transform(pair, window);
        }

        let strips = self.spectra.strips();
        let due_strips = due_among(self.input_pairs, strips);
        if !due_strips.is_empty() {
            self.spectra
                .multiply(&filters[self.choice.position], self.choice.row, due_strips);
        }

        if !due_among(self.input_pairs + strips, 1).is_empty() {
            self.add_output(ears, fade);
        }
    }

    /// Transforms the hop's output back, and adds it to `ears` with a fade at each end.
    fn add_output(&mut self, ears: &mut RingBuffers, fade: &[f32]) {
        let Stage {
            hop, size, offset, ..
        } = self.stage;
        let signal = &self.spectra.signal()[size - hop - fade.len()..];
        let (rising, rest) = signal.split_at(fade.len());
        let (steady, falling) = rest.split_at(hop - fade.len());

        let start = self.input_end.wrapping_add(offset - hop - fade.len());
        let rising = rising.iter().zip(fade).map(|(x, gain)| x * gain);
        add_to_span(ears.span(0, start, fade.len()), rising);

        let start = start.wrapping_add(fade.len());
        add_to_span(ears.span(0, start, steady.len()), steady.iter().copied());

        let start = start.wrapping_add(steady.len());
        let falling = falling.iter().zip(fade).map(|(x, gain)| x - x * gain);
        add_to_span(ears.span(0, start, fade.len()), falling);
    }
}

/// Spreads tasks over `blocks`, so that each block has about the same cost. A task falls into the
/// block that holds its midpoint.
///
/// Returns the number of tasks that are done before each block, and after the last block.
fn spread_evenly(task_costs: &[f64], blocks: usize) -> Vec<usize> {
    let total: f64 = task_costs.iter().sum();
    let mut midpoints = Vec::new();
    let mut spent = 0.0;
    for cost in task_costs {
        spent += cost;
        midpoints.push((spent - cost / 2.0) / total);
    }
    let done_before = |block: usize| {
        let share = block as f64 / blocks as f64;
        midpoints.partition_point(|midpoint| *midpoint < share)
    };
    (0..=blocks).map(done_before).collect()
}

/// Adds `values` to the two pieces of a ring buffer's span.
fn add_to_span(span: [&mut [Complex32]; 2], values: impl Iterator<Item = Complex32> + Clone) {
    let [first, second] = span;
    let rest = values.clone().skip(first.len());
    for (sum, x) in first.iter_mut().zip(values) {
        *sum += x;
    }
    for (sum, x) in second.iter_mut().zip(rest) {
        *sum += x;
    }
}
