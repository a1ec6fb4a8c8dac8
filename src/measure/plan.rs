//! Which yaws to measure, and what that will cost.

use std::str::FromStr;

use serde::Serialize;

use super::history::PositionHistory;
use super::journal::Entry;
use super::{Request, take};
use crate::analysis::schedule::Mode;
use crate::error::{Error, Result};
use crate::files;
use crate::formats::sofa::Dataset;
use crate::geometry::{Position, Yaw, Yaws};
use crate::rig::Rig;
use crate::turntable::Kind;

/// That of Satongar (2016), in degrees.
const DEFAULT_STEP: usize = 2;

/// For the estimate alone: a table's speed in degrees per second unless the rig gives one, the
/// seconds that any move costs, and those that a person needs.
const USUAL_SPEED: f64 = 15.0;
const SECONDS_PER_MOVE: f64 = 0.6;
const SECONDS_BY_HAND: f64 = 10.0;

#[derive(Clone, Debug)]
pub enum Redo {
    All,
    These(Yaws),
}

impl FromStr for Redo {
    type Err = String;

    fn from_str(text: &str) -> std::result::Result<Self, String> {
        if text.eq_ignore_ascii_case("all") {
            Ok(Self::All)
        } else {
            text.parse().map(Self::These)
        }
    }
}

pub struct Plan {
    wanted: Yaws,
    /// Empty when it only resumes an earlier request.
    redo: Yaws,
    pub resumes_redo: bool,
    /// What is left to measure, in order.
    pub pending: Yaws,
    /// The yaws that the dataset will have.
    total: usize,
}

#[derive(Debug, Serialize)]
pub struct Estimate {
    pub rig: String,
    pub position: Position,
    pub yaws: Yaws,
    pub pending: Yaws,
    pub speakers: usize,
    pub mode: Mode,
    /// From the start of one loudspeaker's sweep to that of the next.
    pub spacing_seconds: f64,
    /// With all of its averages.
    pub take_seconds: f64,
    /// With the closing check.
    pub takes: usize,
    pub seconds: f64,
    pub dataset_bytes: u64,
    /// For the dataset and the takes to come.
    pub disk_bytes: u64,
    pub free_bytes: Option<u64>,
}

impl Plan {
    pub fn new(rig: &Rig, request: &Request, progress: &PositionHistory) -> Result<Self> {
        let wanted = match &request.yaw {
            Some(yaws) => yaws.clone(),
            None if !progress.wanted.0.is_empty() => progress.wanted.clone(),
            None => default_yaws(rig),
        };
        let known: Yaws = wanted
            .0
            .iter()
            .copied()
            .chain(progress.ordered().map(|take| take.yaw))
            .collect();
        let mut redo = match &request.redo {
            None => Yaws::default(),
            Some(Redo::All) => known.clone(),
            Some(Redo::These(yaws)) => yaws.clone(),
        };
        if let Some(yaw) = redo.0.iter().find(|yaw| !known.0.contains(yaw)) {
            return Err(Error::input(format!(
                "yaw {yaw} is not part of this run, so it cannot be redone"
            ))
            .help("add it to --yaw"));
        }
        let resumes_redo =
            !redo.0.is_empty() && redo == progress.last_redo && !progress.redo.is_empty();
        if resumes_redo {
            redo = Yaws::default();
        }

        let open = progress.pending(&wanted);
        let due = |yaw: &&Yaw| open.0.contains(yaw) || redo.0.contains(yaw);
        let pending: Yaws = known.0.iter().filter(due).chain(&open.0).copied().collect();
        check(rig, request, &pending)?;
        Ok(Self {
            wanted,
            redo,
            resumes_redo,
            pending,
            total: known.0.len(),
        })
    }

    pub fn entry(&self, position: Position) -> Entry {
        Entry::Plan {
            position,
            yaws: self.wanted.clone(),
            redo: self.redo.clone(),
        }
    }

    pub fn estimate(&self, rig: &Rig, request: &Request) -> Estimate {
        let (schedule, microphones) = (rig.schedule(), rig.receiver.inputs.len());
        let closing = self
            .wanted
            .0
            .first()
            .filter(|_| self.total > 1 && !self.pending.0.is_empty());
        let visits: Vec<Yaw> = self.pending.0.iter().chain(closing).copied().collect();
        let take_seconds = schedule.seconds(take::length(rig)) * f64::from(rig.sweep.averages);
        let dataset_bytes =
            Dataset::bytes(self.total * microphones * schedule.speakers * schedule.response);
        Estimate {
            rig: rig.name.clone(),
            position: request.position,
            yaws: self.wanted.clone(),
            pending: self.pending.clone(),
            speakers: schedule.speakers,
            mode: rig.sweep.mode,
            spacing_seconds: schedule.seconds(schedule.spacing),
            take_seconds,
            takes: visits.len(),
            seconds: visits.len() as f64 * (take_seconds + rig.turntable.settle)
                + turning_seconds(rig, &visits),
            dataset_bytes,
            disk_bytes: dataset_bytes
                + (4 * self.pending.0.len() * microphones * take::length(rig)) as u64,
            free_bytes: files::free_space(&request.out),
        }
    }
}

fn default_yaws(rig: &Rig) -> Yaws {
    let table = &rig.turntable;
    let step = if table.kind == Kind::None {
        360
    } else {
        DEFAULT_STEP
    };
    let circle = (0..360).step_by(step).map(f64::from);
    circle
        .filter(|yaw| table.reach(*yaw, 0.0).is_some())
        .map(Yaw::from)
        .collect()
}

fn check(rig: &Rig, request: &Request, pending: &Yaws) -> Result<()> {
    let table = &rig.turntable;
    for yaw in &pending.0 {
        rig.check_step(yaw.degrees())?;
        if table.kind == Kind::None && *yaw != Yaw::ZERO {
            let error = Error::input(format!(
                "this rig has no turntable, so it cannot measure yaw {yaw}"
            ));
            return Err(
                error.help("to turn the head by hand, add [turntable] with kind = \"manual\"")
            );
        } else if table.reach(yaw.degrees(), 0.0).is_none() {
            return Err(rig.beyond_limits(yaw.degrees()));
        }
    }

    rig.check_table_at(request.table_at)?;
    rig.check_position(request.position)
}

/// From yaw 0, through `visits`, and back.
fn turning_seconds(rig: &Rig, visits: &[Yaw]) -> f64 {
    let table = &rig.turntable;
    if table.kind == Kind::Manual {
        return SECONDS_BY_HAND * visits.len() as f64;
    }
    let (mut here, mut seconds) = (0.0, 0.0);
    for yaw in visits.iter().chain([&Yaw::ZERO]) {
        let next = table.reach(yaw.degrees(), here).unwrap_or(here);
        if next != here {
            seconds += SECONDS_PER_MOVE + (next - here).abs() / table.speed.unwrap_or(USUAL_SPEED);
        }
        here = next;
    }
    seconds
}
