//! A listener's order of trials. It follows from the seed in the experiment file, the listener's ID,
//! and the number of listeners who came before.

use super::design::Design;
use super::trial::{Step, Task};
use crate::dsp::seeded;

/// A procedure has at most this many orders of its intervals. See [`Step::variant`].
const VARIANTS: usize = 4;

/// The blocks follow a Williams square, and the repeats of a block's tasks are shuffled together.
/// The training is drawn from the first block. `rank` is the number of earlier listeners.
pub fn steps(design: &Design, tasks: &[Task], listener: &str, rank: usize) -> Vec<Step> {
    let file = &design.file;
    let listener_hash = crc32fast::hash(listener.as_bytes());
    let mut random = seeded(u64::from(file.seed) << 32 | u64::from(listener_hash));

    let blocks = blocks(tasks);
    let mut steps = Vec::new();
    for index in williams_row(blocks.len(), rank) {
        if steps.is_empty() {
            steps.extend(training(
                &blocks[index],
                file.training as usize,
                &mut random,
            ));
        }
        steps.extend(shuffled_repeats(
            &blocks[index],
            design.repeats(),
            &mut random,
        ));
    }
    steps
}

fn training(block: &[&Task], count: usize, random: &mut fastrand::Rng) -> Vec<Step> {
    let mut drawn = block.to_vec();
    random.shuffle(&mut drawn);
    let step = |task: &Task| Step {
        task: task.clone(),
        repeat: 0,
        variant: random.usize(..VARIANTS),
        seed: random.u32(..),
    };
    drawn.into_iter().cycle().take(count).map(step).collect()
}

fn shuffled_repeats(block: &[&Task], repeats: usize, random: &mut fastrand::Rng) -> Vec<Step> {
    let mut steps = Vec::new();
    for &task in block {
        let first_variant = random.usize(..VARIANTS);
        for variant in first_variant..first_variant + repeats {
            steps.push(Step {
                task: task.clone(),
                repeat: 0,
                variant,
                seed: random.u32(..),
            });
        }
    }
    random.shuffle(&mut steps);

    // The repeats of a task are numbered in the order in which they are heard.
    for index in 0..steps.len() {
        let previous = steps[..index]
            .iter()
            .rfind(|step| step.task == steps[index].task);
        steps[index].repeat = previous.map_or(1, |step| step.repeat + 1);
    }
    steps
}

/// The tasks of each block. The blocks come in the order of their first tasks.
pub fn blocks(tasks: &[Task]) -> Vec<Vec<&Task>> {
    let mut blocks: Vec<Vec<&Task>> = Vec::new();
    for task in tasks {
        match blocks.iter_mut().find(|block| block[0].block == task.block) {
            Some(block) => block.push(task),
            None => blocks.push(vec![task]),
        }
    }
    blocks
}

/// A row of a Williams square, in which each of `count` blocks comes equally often at each place and
/// after each other block. An odd count needs every row backwards too.
fn williams_row(count: usize, row: usize) -> Vec<usize> {
    let first_row = |place: usize| {
        if place % 2 == 1 {
            place.div_ceil(2)
        } else {
            count - place / 2
        }
    };
    let mut order: Vec<usize> = (0..count)
        .map(|place| (first_row(place) + row) % count)
        .collect();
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
            let rows: Vec<Vec<usize>> = (0..listeners)
                .map(|rank| williams_row(count, rank))
                .collect();
            for a in 0..count {
                for b in 0..count {
                    let pairs = rows.iter().flat_map(|row| row.windows(2));
                    let expected = if a == b { 0 } else { each };
                    assert_eq!(pairs.filter(|pair| *pair == [a, b]).count(), expected);
                    assert_eq!(rows.iter().filter(|row| row[a] == b).count(), each);
                }
            }
        }
    }
}
