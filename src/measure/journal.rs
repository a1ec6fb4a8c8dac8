//! The journal of a run. A line that cannot be read at worst repeats a take.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::analysis::drift::{Drift, Verdict};
use crate::analysis::judge::Quality;
use crate::analysis::loopback::Timing;
use crate::finding::Finding;
use crate::geometry::{Position, Yaw, Yaws};
use crate::turntable::TableState;

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(tag = "entry", rename_all = "kebab-case")]
pub enum Entry {
    Plan {
        position: Position,
        yaws: Yaws,
        redo: Yaws,
    },
    Table(TableState),
    Take(Take),
    Refused {
        position: Position,
        yaw: Yaw,
        finding: Finding,
    },
    Closing(Closing),
    Inspection(Inspection),
}

/// An accepted take, whose recording is on the disk.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Take {
    pub position: Position,
    pub yaw: Yaw,
    /// Counts the run's takes, and tells apart the files of one yaw.
    pub serial: u64,
    pub time: Timestamp,
    /// The CRC-32 of the file.
    pub checksum: u32,
    pub samples: usize,
    pub attempts: u32,
    /// Whether only a timed wait says that the table had arrived.
    pub unconfirmed: bool,
    pub timings: Vec<Timing>,
    pub quality: Quality,
}

/// The yaw of the earliest take, measured once more at the end.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Closing {
    pub position: Position,
    pub yaw: Yaw,
    #[serde(flatten)]
    pub drift: Drift,
    pub verdict: Verdict,
    /// Whether a verdict other than `steady` puts takes in doubt. A head that no motor turns is
    /// not expected to come back to the same place.
    pub binding: bool,
    /// Whether the next take still agrees with the room, so that only this one differs.
    pub alone: bool,
}

/// What the first takes have shown of the wiring.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Inspection {
    pub position: Position,
    /// Any of these ends the run, and withdraws the takes that it may have spoilt.
    pub stopped: Vec<Finding>,
    pub overruled: Vec<Finding>,
    /// Those that spoil nothing.
    pub noticed: Vec<Finding>,
    /// Whether something is wrong, and more yaws must show what.
    pub suspicious: bool,
    /// Whether it has seen all that it can.
    pub complete: bool,
}
