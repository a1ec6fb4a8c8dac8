//! A listener's order of trials. It follows from the file's seed, their ID, and how many came before.

use super::design::Design;
use super::trial::{Step, Task};
use crate::dsp::seeded;

/// Blocks follow a Williams square, and the repeats of a block's tasks are shuffled together.
/// Training is drawn from the first block.
pub fn steps(design: &Design, tasks: &[Task], listener: &str, rank: usize) -> Vec<Step> {
    let file = &design.file;
    let mut random =
        seeded(u64::from(file.seed) << 32 | u64::from(crc32fast::hash(listener.as_bytes())));
    let blocks = blocks(tasks);
    let mut steps = Vec::new();
    for block in williams(blocks.len(), rank)
        .into_iter()
        .map(|own| &blocks[own])
    {
        let step = |task: &Task, repeat: u32, variant: usize, seed: u32| Step {
            task: task.clone(),
            repeat,
            variant,
            seed,
        };
        if steps.is_empty() {
            let mut drawn = block.clone();
            random.shuffle(&mut drawn);
            let drawn = drawn.into_iter().cycle().take(file.training as usize);
            steps.extend(drawn.map(|own| step(own, 0, random.usize(..4), random.u32(..))));
        }

        let mut shuffled = Vec::new();
        for task in block {
            let first = random.usize(..4);
            let repeats = first..first + file.repeats.unwrap_or(1) as usize;
            shuffled.extend(repeats.map(|variant| step(task, 0, variant, random.u32(..))));
        }
        random.shuffle(&mut shuffled);
        for n in 0..shuffled.len() {
            let earlier = shuffled[..n]
                .iter()
                .rfind(|own| own.task == shuffled[n].task);
            shuffled[n].repeat = earlier.map_or(1, |own| own.repeat + 1);
        }
        steps.extend(shuffled);
    }
    steps
}

pub fn blocks(tasks: &[Task]) -> Vec<Vec<&Task>> {
    let mut blocks: Vec<Vec<&Task>> = Vec::new();
    for task in tasks {
        match blocks.iter_mut().find(|own| own[0].block == task.block) {
            Some(block) => block.push(task),
            None => blocks.push(vec![task]),
        }
    }
    blocks
}

/// A row of a square in which each block comes equally often at each place, and after each other
/// block. An odd count needs its rows backwards too.
fn williams(count: usize, row: usize) -> Vec<usize> {
    let first = |n: usize| {
        if n % 2 == 1 {
            n.div_ceil(2)
        } else {
            count - n / 2
        }
    };
    let mut order: Vec<usize> = (0..count).map(|n| (first(n) + row) % count).collect();
    if count % 2 == 1 && (row / count) % 2 == 1 {
        order.reverse();
    }
    order
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn over_all_listeners_each_block_follows_each_other_equally_often() {
        for (count, listeners, each) in [(2, 2, 1), (3, 6, 2), (4, 4, 1), (5, 10, 2), (8, 8, 1)] {
            let rows: Vec<Vec<usize>> = (0..listeners).map(|own| williams(count, own)).collect();
            for (a, b) in (0..count).flat_map(|a| (0..count).map(move |b| (a, b))) {
                let pairs = rows.iter().flat_map(|own| own.windows(2));
                assert_eq!(
                    pairs.filter(|own| *own == [a, b]).count(),
                    if a == b { 0 } else { each }
                );
                assert_eq!(rows.iter().filter(|own| own[a] == b).count(), each);
            }
        }
    }
}
