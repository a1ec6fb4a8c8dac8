//! What a run's journal says of each position, which may be more than its dataset says.
//!
//! A dataset is written when `measure` ends. While a run goes on, and after it was killed, the
//! journal therefore has takes that no dataset has.

use std::collections::BTreeMap;
use std::path::Path;

use super::folder::{self, RunFolder};
use crate::error::Result;
use crate::geometry::{Position, Yaws};

pub struct PositionState {
    /// The yaws that have a take.
    pub measured: Yaws,
    /// The yaws that were asked for, and have no take.
    pub missing: Yaws,
    /// Whether the position has a dataset that holds exactly its takes.
    pub is_assembled: bool,
}

/// Reads the journal without locking the folder. A folder without a run has no positions.
pub fn position_states(path: &Path) -> Result<BTreeMap<Position, PositionState>> {
    let mut states = BTreeMap::new();
    if !folder::is_run_folder(path) {
        return Ok(states);
    }
    let run = RunFolder::open_for_reading(path)?;
    for (position, history) in &run.history().positions {
        let asked_for = history.wanted.0.iter().copied();
        let missing = asked_for
            .chain(history.abandoned_yaws().0)
            .filter(|yaw| !history.takes.contains_key(yaw));
        let state = PositionState {
            measured: history.ordered_takes().map(|take| take.yaw).collect(),
            missing: missing.collect(),
            is_assembled: run.require_current_dataset(*position).is_ok(),
        };
        states.insert(*position, state);
    }
    Ok(states)
}
