//! A stage after the first. Its work for one hop is spread evenly over the blocks of the next.
//!
//! Each hop's output is longer by a fade, rises over its start and falls over its end. Neighbours
//! overlap and sum to one, so equal filters are exact, and a change costs nothing. A change is
//! complete within the stage's offset: taps that lie t after the start use a pose up to t old.

use rustfft::num_complex::Complex32;

use super::filters::{FilterChoice, Filters};
use super::memory::Rings;
use super::plan::{Plan, Stage};
use super::spectra::Spectra;

/// A hop's tasks are, in this order: a transform for each pair of inputs, a product for each
/// strip, and the transform back.
pub struct Tail {
    stage: Stage,
    pairs: usize,
    spectra: Spectra,
    /// How many tasks are done before each block, and after the last.
    done_by: Vec<usize>,
    /// Blocks since the hop began.
    step: usize,
    /// Where the hop's input ends.
    end: usize,
    choice: FilterChoice,
}

impl Tail {
    pub fn new(plan: &Plan, index: usize) -> Self {
        let stage = plan.stages[index];
        let spectra = Spectra::new(plan, index);
        let (pairs, transform) = (plan.inputs.div_ceil(2), 2.0 * stage.transform_cost());
        let product = (plan.inputs * stage.partitions) as f64 / spectra.strips() as f64;
        let costs = [
            vec![transform; pairs],
            vec![product; spectra.strips()],
            vec![transform],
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
            pairs,
            choice: FilterChoice::default(),
            // As if a hop of silence had begun one block ago.
            step: 1,
            end: 0,
            stage,
            spectra,
        }
    }

    pub fn begin_if_due(&mut self, now: usize, choice: FilterChoice) {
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

        for pair in among(0, self.pairs) {
            self.spectra
                .transform(pair, inputs.span(pair, self.end.wrapping_sub(size), size));
        }
        self.spectra.multiply(
            &seats[self.choice.seat],
            self.choice.row,
            among(self.pairs, strips),
        );
        if !among(self.pairs + strips, 1).is_empty() {
            self.deliver(ears, fade);
        }
    }

    fn deliver(&mut self, ears: &mut Rings, fade: &[f32]) {
        let Stage {
            hop, size, offset, ..
        } = self.stage;
        let signal = &self.spectra.signal()[size - hop - fade.len()..];
        let (rising, rest) = signal.split_at(fade.len());
        let (level, falling) = rest.split_at(hop - fade.len());

        let start = self.end.wrapping_add(offset - hop - fade.len());
        let rising = rising.iter().zip(fade).map(|(x, share)| x * share);
        add(ears.span(0, start, fade.len()), rising);
        let start = start.wrapping_add(fade.len());
        add(ears.span(0, start, level.len()), level.iter().copied());
        let start = start.wrapping_add(level.len());
        let falling = falling.iter().zip(fade).map(|(x, share)| x - x * share);
        add(ears.span(0, start, fade.len()), falling);
    }
}

fn add([first, second]: [&mut [Complex32]; 2], values: impl Iterator<Item = Complex32> + Clone) {
    let rest = values.clone().skip(first.len());
    first.iter_mut().zip(values).for_each(|(sum, x)| *sum += x);
    second.iter_mut().zip(rest).for_each(|(sum, x)| *sum += x);
}
