//! The entries of a run's journal. `history::damage` decides what a line that cannot be read means.
//!
//! The names of these variants and fields are stored, so they must not change.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::analysis::drift::{Drift, Verdict};
use crate::analysis::judge::Quality;
use crate::analysis::loopback::Timing;
use crate::finding::Finding;
use crate::geometry::{Position, Yaw, Yaws};
use crate::turntable::TableState;

/// Faults that sound alike are told apart within this number of takes, or not at all. No inspection
/// is suspicious from then on.
pub const TAKES_TO_DECIDE: usize = 8;

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(tag = "entry", rename_all = "kebab-case")]
pub enum Entry {
    /// `aurig measure` has been started, and asked for these yaws.
    Plan {
        position: Position,
        yaws: Yaws,
        redo: Yaws,
    },
    Table(TableState),
    Take(StoredTake),
    /// Every attempt at a yaw was refused. The finding is that of the last attempt.
    Refused {
        position: Position,
        yaw: Yaw,
        finding: Finding,
    },
    Closing(ClosingCheck),
    Inspection(Inspection),
}

impl Entry {
    /// The listening position that the entry is about. The table's state belongs to none.
    pub fn position(&self) -> Option<Position> {
        match self {
            Self::Table(_) => None,
            Self::Plan { position, .. } | Self::Refused { position, .. } => Some(*position),
            Self::Take(take) => Some(take.position),
            Self::Closing(check) => Some(check.position),
            Self::Inspection(inspection) => Some(inspection.position),
        }
    }
}

/// An accepted take, whose recording is on the disk.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct StoredTake {
    pub position: Position,
    pub yaw: Yaw,
    /// A number that rises with each take of the run. It tells apart the files of one yaw.
    pub serial: u64,
    pub time: Timestamp,
    /// The CRC-32 of the file.
    pub checksum: u32,
    /// The length of the recording.
    pub samples: usize,
    /// One more than the number of takes that were refused before this one.
    pub attempts: u32,
    /// Whether only a timed wait says that the table had arrived.
    pub unconfirmed: bool,
    /// The latency and gain of each converter.
    pub timings: Vec<Timing>,
    pub quality: Quality,
}

/// The yaw of the earliest take, measured once more at the end and compared with that take.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ClosingCheck {
    pub position: Position,
    pub yaw: Yaw,
    #[serde(flatten)]
    pub drift: Drift,
    pub verdict: Verdict,
    /// Whether a verdict other than `steady` puts takes in doubt. A head that no motor turns is
    /// not expected to come back to the same place.
    pub binding: bool,
    /// Whether the second take still agrees with the room, so that only the earliest one differs.
    #[serde(rename = "alone")]
    pub only_first_differs: bool,
}

/// What the first takes have shown of the wiring.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Inspection {
    pub position: Position,
    /// Faults that end the run. The takes that they may have spoilt are withdrawn.
    pub stopped: Vec<Finding>,
    /// Faults that would have ended the run, had the user not overruled them.
    pub overruled: Vec<Finding>,
    /// Findings that spoil nothing.
    pub noticed: Vec<Finding>,
    /// Whether something is wrong, and more yaws must show what.
    pub suspicious: bool,
    /// Whether the wiring check has seen all that it can.
    pub complete: bool,
}

impl Inspection {
    /// An inspection that has found nothing so far.
    pub fn blank(position: Position) -> Self {
        Self {
            position,
            stopped: Vec::new(),
            overruled: Vec::new(),
            noticed: Vec::new(),
            suspicious: false,
            complete: false,
        }
    }
}
