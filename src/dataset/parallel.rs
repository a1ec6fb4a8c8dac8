//! Works through the responses of a file on several cores, with only a few of them in memory.
//!
//! The netCDF library reads on the calling thread alone. It passes the responses through a short
//! queue to the workers, so that reading and computing overlap.

use std::sync::mpsc::{SyncSender, sync_channel};

use rayon::ThreadPoolBuilder;
use rayon::prelude::*;

use crate::error::{Error, Result};
use crate::formats::sofa::Catalogue;
use crate::progress::Progress;

/// One thread reads for all workers, and more workers than this would only wait for it.
const MOST_WORKERS: usize = 8;

/// The responses of one entry, on their way to a worker.
struct LoadedEntry {
    /// The index of the entry in the caller's list.
    index: usize,
    responses: Vec<Vec<f32>>,
}

/// Calls `work` with each of the `entries` and its responses, and returns the results in the order
/// of `entries`. Each worker gets one state from `new_state`, for buffers that it can reuse.
pub fn map_responses<State, Output: Send>(
    catalogue: &Catalogue,
    entries: &[usize],
    progress: &dyn Progress,
    new_state: impl Fn() -> State + Sync,
    work: impl Fn(&mut State, usize, &[Vec<f32>]) -> Output + Sync,
) -> Result<Vec<Output>> {
    let workers = rayon::current_num_threads()
        .min(entries.len())
        .clamp(1, MOST_WORKERS);
    // The workers block while the queue is empty, so they must not be those of the global pool.
    let pool = ThreadPoolBuilder::new()
        .num_threads(workers)
        .build()
        .map_err(|why| Error::storage(format!("cannot start the worker threads: {why}")))?;
    let (sender, queue) = sync_channel(workers);

    let work_on = |state: &mut Option<State>, loaded: LoadedEntry| {
        let state = state.get_or_insert_with(&new_state);
        let output = work(state, entries[loaded.index], &loaded.responses);
        (loaded.index, output)
    };
    let mut outputs: Vec<(usize, Output)> = Vec::new();
    pool.in_place_scope(|scope| {
        scope.spawn(|_| {
            let loaded_entries = queue.into_iter().par_bridge();
            outputs = loaded_entries.map_init(|| None, work_on).collect();
        });
        read_into_queue(catalogue, entries, sender, progress)
    })?;

    outputs.sort_unstable_by_key(|(index, _)| *index);
    Ok(outputs.into_iter().map(|(_, output)| output).collect())
}

/// Reads in the file's order, so that no measurement is read twice. The queue closes on return,
/// also after an error, and that ends the workers.
fn read_into_queue(
    catalogue: &Catalogue,
    entries: &[usize],
    queue: SyncSender<LoadedEntry>,
    progress: &dyn Progress,
) -> Result<()> {
    let mut file_order: Vec<usize> = (0..entries.len()).collect();
    file_order.sort_by_key(|index| entries[*index]);

    let step = format!("reading {}", catalogue.reader.path().display());
    for (done, index) in file_order.into_iter().enumerate() {
        progress.advance(&step, done, entries.len())?;
        let responses = catalogue.response(entries[index], usize::MAX)?;
        if queue.send(LoadedEntry { index, responses }).is_err() {
            // The workers have panicked. Rayon passes the panic on to the caller.
            break;
        }
    }
    Ok(())
}
