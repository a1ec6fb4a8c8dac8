//! A stage after the first. Its work for one hop is spread evenly over the blocks of the next.
//!
//! Each hop's output is longer by a fade, rises over its start and falls over its end. Neighbours
//! overlap and sum to one, so equal filters are exact, and a change costs nothing. A change is
//! complete within the stage's offset: taps that lie t after the start use a pose up to t old.

use super::convolver::{Choice, Rings};
use super::filters::Filters;
use super::plan::{Plan, Stage};
use super::spectra::Spectra;

/// A hop's tasks are, in this order: a transform for each input, a product for each strip, and a
/// transform back for each ear.
pub struct Tail {
    index: usize,
    stage: Stage,
    inputs: usize,
    spectra: Spectra,
    /// How many tasks are done before each block, and after the last.
    done_by: Vec<usize>,
    /// Blocks since the hop began.
    step: usize,
    /// Where the hop's input ends.
    end: usize,
    choice: Choice,
}

impl Tail {
    pub fn new(plan: &Plan, index: usize) -> Self {
        let stage = plan.stages[index];
        let spectra = Spectra::new(plan, stage);
        let product = (plan.inputs * stage.partitions) as f64 / spectra.strips() as f64;
        let costs = [
            vec![stage.transform_cost(); plan.inputs],
            vec![Stage::partition_cost() * product; spectra.strips()],
            vec![stage.transform_cost(); 2],
        ]
        .concat();

        let (steps, total) = (stage.hop / plan.block, costs.iter().sum::<f64>());
        let middle = |sum: &mut f64, cost: &f64| {
            *sum += cost;
            Some((*sum - cost / 2.0) / total)
        };
        let middles: Vec<f64> = costs.iter().scan(0.0, middle).collect();
        let done = |step: usize| middles.partition_point(|at| *at < step as f64 / steps as f64);
        Self {
            done_by: (0..=steps).map(done).collect(),
            inputs: plan.inputs,
            choice: Choice::default(),
            // As if a hop of silence had begun one block ago.
            step: 1,
            end: 0,
            index,
            stage,
            spectra,
        }
    }

    pub fn begin_if_due(&mut self, now: usize, choice: Choice) {
        if self.step + 1 == self.done_by.len() {
            (self.step, self.end, self.choice) = (0, now, choice);
            self.spectra.advance();
        }
    }

    /// One block's share.
    pub fn work(&mut self, seats: &[Filters], inputs: &mut Rings, ears: &mut Rings, fade: &[f32]) {
        let (from, to) = (self.done_by[self.step], self.done_by[self.step + 1]);
        let (size, strips) = (self.stage.size, self.spectra.strips());
        let among = |first: usize, count: usize| {
            from.saturating_sub(first).min(count)..to.saturating_sub(first).min(count)
        };
        self.step += 1;

        for input in among(0, self.inputs) {
            let [first, second] = inputs.span(input, self.end.wrapping_sub(size), size);
            self.spectra.transform(input, [first, second]);
        }
        let parts = seats[self.choice.seat].parts(self.index, self.choice.row);
        self.spectra.multiply(parts, among(self.inputs, strips));
        for ear in among(self.inputs + strips, 2) {
            self.deliver(ear, ears, fade);
        }
    }

    fn deliver(&mut self, ear: usize, ears: &mut Rings, fade: &[f32]) {
        let Stage {
            hop, size, offset, ..
        } = self.stage;
        let signal = &self.spectra.signal(ear)[size - hop - fade.len()..];
        let (rising, rest) = signal.split_at(fade.len());
        let (level, falling) = rest.split_at(hop - fade.len());

        let start = self.end.wrapping_add(offset - hop - fade.len());
        let rising = rising.iter().zip(fade).map(|(x, share)| x * share);
        add(ears.span(ear, start, fade.len()), rising);
        let start = start.wrapping_add(fade.len());
        add(ears.span(ear, start, level.len()), level.iter().copied());
        let start = start.wrapping_add(level.len());
        let falling = falling.iter().zip(fade).map(|(x, share)| x - x * share);
        add(ears.span(ear, start, fade.len()), falling);
    }
}

fn add([first, second]: [&mut [f32]; 2], values: impl Iterator<Item = f32> + Clone) {
    let rest = values.clone().skip(first.len());
    first.iter_mut().zip(values).for_each(|(sum, x)| *sum += x);
    second.iter_mut().zip(rest).for_each(|(sum, x)| *sum += x);
}
