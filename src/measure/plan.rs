//! Decides which yaws a run measures, and estimates the time and disk space that they need.

use std::path::PathBuf;
use std::str::FromStr;

use serde::Serialize;

use super::history::History;
use super::journal::Entry;
use super::overrule::{Overrule, Overruled};
use super::take;
use crate::analysis::schedule::Mode;
use crate::error::{Error, Result};
use crate::files;
use crate::formats::sofa::DatasetHeader;
use crate::geometry::{Position, Yaw, Yaws};
use crate::rig::Rig;
use crate::turntable::TurntableKind;

/// The step between yaws that Satongar (2016) used.
const DEFAULT_STEP_DEGREES: usize = 2;

/// The estimate assumes this speed of the table, unless the rig gives one.
const USUAL_DEGREES_PER_SECOND: f64 = 15.0;
/// The estimate adds this time to every move of a motor, however short the move.
const SECONDS_PER_MOVE: f64 = 0.6;
/// The estimate allows a person this time for each turn.
const SECONDS_BY_HAND: f64 = 10.0;

/// What the user asks of a run.
#[derive(Clone, Debug, Default)]
pub struct RunOptions {
    /// The run folder.
    pub out: PathBuf,
    /// Without these, the yaws are those last asked for at this position. A new position gets the
    /// yaws of the position before it, and a new run gets all that the table reaches.
    pub yaws: Option<Yaws>,
    pub position: Position,
    pub redo: Option<Redo>,
    /// The yaw at which the user says that the turntable stands now.
    pub table_at: Option<f64>,
    /// The findings that do not stop the run.
    pub overrule: Vec<Overrule>,
}

/// The yaws to measure again although they have a take.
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
    /// The yaws that are newly marked to be redone. There are none if `resumes_redo` is set.
    redo: Yaws,
    /// Whether the same `--redo` was given before and is unfinished, so that it only goes on.
    pub resumes_redo: bool,
    /// What is left to measure, in order.
    pub pending: Yaws,
    /// The number of yaws that the dataset will have.
    yaws_in_dataset: usize,
}

#[derive(Debug, Serialize)]
pub struct Estimate {
    pub rig: String,
    pub position: Position,
    pub yaws: Yaws,
    pub pending: Yaws,
    pub speakers: usize,
    pub mode: Mode,
    /// The time from the start of one loudspeaker's sweep to the start of the next.
    pub spacing_seconds: f64,
    /// The length of one take, with all of its averages.
    pub take_seconds: f64,
    /// The number of takes, including that of the closing check.
    pub takes: usize,
    pub seconds: f64,
    pub dataset_bytes: u64,
    /// The space for the dataset and for the takes to come.
    pub disk_bytes: u64,
    pub free_bytes: Option<u64>,
}

impl Plan {
    pub fn new(rig: &Rig, options: &RunOptions, run: &History) -> Result<Self> {
        let history = run.at(options.position);
        let wanted = match &options.yaws {
            Some(yaws) => yaws.clone(),
            None if !history.wanted.0.is_empty() => history.wanted.clone(),
            None => run.latest_yaws().unwrap_or_else(|| default_yaws(rig)),
        };
        let measured = history.ordered_takes().map(|take| take.yaw);
        let in_dataset: Yaws = wanted.0.iter().copied().chain(measured).collect();

        let mut redo = yaws_to_redo(options.redo.as_ref(), &in_dataset)?;
        let resumes_redo =
            !redo.0.is_empty() && redo == history.last_redo && !history.redo.is_empty();
        if resumes_redo {
            redo = Yaws::default();
        }

        let unfinished = history.pending_yaws(&wanted);
        let pending: Yaws = in_dataset
            .0
            .iter()
            .filter(|yaw| unfinished.0.contains(yaw) || redo.0.contains(yaw))
            .chain(&unfinished.0)
            .copied()
            .collect();
        for yaw in &pending.0 {
            require_reachable(rig, *yaw)?;
        }
        rig.check_table_at(options.table_at)?;
        rig.check_position(options.position)?;
        Overruled::on(rig, &options.overrule)?;

        Ok(Self {
            wanted,
            redo,
            resumes_redo,
            pending,
            yaws_in_dataset: in_dataset.0.len(),
        })
    }

    /// The journal's entry for this plan.
    pub fn entry(&self, position: Position) -> Entry {
        Entry::Plan {
            position,
            yaws: self.wanted.clone(),
            redo: self.redo.clone(),
        }
    }

    pub fn estimate(&self, rig: &Rig, options: &RunOptions) -> Estimate {
        let schedule = rig.schedule();
        let visits = self.visits();
        let take_seconds = schedule.seconds(take::length(rig)) * f64::from(rig.sweep.averages);
        let seconds_at_rest = visits.len() as f64 * (take_seconds + rig.turntable.settle);

        let microphones = rig.receiver.inputs.len();
        let responses = self.yaws_in_dataset * microphones * schedule.speakers;
        let dataset_bytes = DatasetHeader::file_size(responses * schedule.response);
        let recorded_samples = self.pending.0.len() * microphones * take::length(rig);
        let take_bytes = (size_of::<f32>() * recorded_samples) as u64;

        Estimate {
            rig: rig.name.clone(),
            position: options.position,
            yaws: self.wanted.clone(),
            pending: self.pending.clone(),
            speakers: schedule.speakers,
            mode: rig.sweep.mode,
            spacing_seconds: schedule.seconds(schedule.spacing),
            take_seconds,
            takes: visits.len(),
            seconds: seconds_at_rest + turning_seconds(rig, &visits),
            dataset_bytes,
            disk_bytes: dataset_bytes + take_bytes,
            free_bytes: files::free_space(&options.out),
        }
    }

    /// The pending yaws, and then the first yaw once more if there will be a closing check.
    fn visits(&self) -> Vec<Yaw> {
        let mut visits = self.pending.0.clone();
        if self.yaws_in_dataset > 1 && !visits.is_empty() {
            visits.extend(self.wanted.0.first());
        }
        visits
    }
}

fn default_yaws(rig: &Rig) -> Yaws {
    let table = &rig.turntable;
    let step = if table.kind == TurntableKind::None {
        360
    } else {
        DEFAULT_STEP_DEGREES
    };
    let circle = (0..360).step_by(step).map(f64::from);
    circle
        .filter(|yaw| table.nearest_angle(*yaw, 0.0).is_some())
        .map(Yaw::from)
        .collect()
}

fn yaws_to_redo(redo: Option<&Redo>, in_dataset: &Yaws) -> Result<Yaws> {
    let yaws = match redo {
        None => Yaws::default(),
        Some(Redo::All) => in_dataset.clone(),
        Some(Redo::These(yaws)) => yaws.clone(),
    };
    if let Some(yaw) = yaws.0.iter().find(|yaw| !in_dataset.0.contains(yaw)) {
        let message = format!("yaw {yaw} is not part of this run, so it cannot be redone");
        return Err(Error::input(message).help("add it to --yaw"));
    }
    Ok(yaws)
}

fn require_reachable(rig: &Rig, yaw: Yaw) -> Result<()> {
    let table = &rig.turntable;
    rig.check_step(yaw.degrees())?;
    if table.kind == TurntableKind::None && yaw != Yaw::ZERO {
        let message = format!("this rig has no turntable, so it cannot measure yaw {yaw}");
        return Err(Error::input(message)
            .help("to turn the head by hand, add [turntable] with kind = \"manual\""));
    }
    if table.nearest_angle(yaw.degrees(), 0.0).is_none() {
        return Err(rig.beyond_limits(yaw.degrees()));
    }
    Ok(())
}

/// The time that the table needs from yaw 0, through `visits`, and back to yaw 0.
fn turning_seconds(rig: &Rig, visits: &[Yaw]) -> f64 {
    let table = &rig.turntable;
    if table.kind == TurntableKind::Manual {
        return SECONDS_BY_HAND * visits.len() as f64;
    }
    let speed = table.speed.unwrap_or(USUAL_DEGREES_PER_SECOND);
    let mut here = 0.0;
    let mut seconds = 0.0;
    for yaw in visits.iter().chain([&Yaw::ZERO]) {
        let next = table.nearest_angle(yaw.degrees(), here).unwrap_or(here);
        if next != here {
            seconds += SECONDS_PER_MOVE + (next - here).abs() / speed;
        }
        here = next;
    }
    seconds
}
