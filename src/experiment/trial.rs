//! What a procedure asks for, what the listener does, and what is stored of it.

use std::collections::BTreeMap;
use std::fmt;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::screen::Field;
use crate::finding::{Code, Finding};
use crate::geometry::Point;
use crate::stats::rounded;
use crate::units::{Decibels, Milliseconds};

/// What is repeated and shuffled: one trial, or one run of a staircase.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Task {
    /// The tasks of one block are presented together.
    pub block: String,
    /// What the task is called in the results.
    pub name: String,
    /// Indices into the conditions of the design.
    pub conditions: Vec<usize>,
    /// Which property of the sounds is judged, if the experiment asks about several.
    pub attribute: Option<String>,
}

impl Task {
    /// Whether the task can belong to a design that has `count` conditions.
    pub fn fits(&self, count: usize) -> bool {
        self.conditions
            .iter()
            .max()
            .is_some_and(|last| *last < count)
    }
}

/// A task at its place in a listener's order.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Step {
    #[serde(flatten)]
    pub task: Task,
    /// Which repeat of the task this is, counted from 1. It is 0 in the training.
    pub repeat: u32,
    /// Rises by one with each repeat, from a random start. Procedures use it to balance the order of
    /// their intervals.
    pub variant: usize,
    pub seed: u32,
}

impl Step {
    pub fn is_training(&self) -> bool {
        self.repeat == 0
    }
}

/// A delayed copy of the stimulus.
#[derive(Clone, Copy, Debug)]
pub struct Echo {
    pub delay: Milliseconds,
    pub gain: Decibels,
    /// Whether the echo is cut off where the stimulus ends.
    pub cut: bool,
}

/// One presentation of a condition's stimulus, with the gap after it.
#[derive(Clone, Debug, Default)]
pub struct Interval {
    pub label: String,
    pub condition: usize,
    /// The seed for fresh noise. Without one, every interval plays the same noise.
    pub seed: Option<u64>,
    pub echo: Option<Echo>,
}

impl Interval {
    pub fn new(label: &str, condition: usize) -> Self {
        Self {
            label: label.to_owned(),
            condition,
            ..Self::default()
        }
    }
}

/// How the intervals of a trial are played.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Presentation {
    /// One interval after the other, and then the listener answers.
    #[default]
    InTurn,
    /// The only interval plays in a loop until the listener answers.
    Looped,
    /// The listener chooses which interval plays in a loop, and must hear them all before answering.
    OnDemand,
}

/// A number that a procedure stores with a trial. Truth values are stored as 1 and 0.
///
/// The names, in snake case, are keys in the journal and columns of `trials.csv`, so they never
/// change. The columns come in the order of this list, which is alphabetical.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Variable {
    /// Which of the two sounds had the echo: 1 or 2.
    Coloured,
    /// How sure the listener was, from 0 to 5.
    Confidence,
    /// Whether front and back were confused.
    Confused,
    /// Whether the answer was the expected one.
    Correct,
    /// Whether the echo was detected.
    Detected,
    /// The error of a direction, in degrees.
    Error,
    /// The number of the right option, from 1.
    Expected,
    /// The first step of a yes/no staircase, in dB.
    FirstStep,
    /// Where the head was at the answer, in metres.
    HeadX,
    HeadY,
    /// The direction that the listener gave, in degrees.
    Heard,
    /// The rating that the hidden reference got.
    HiddenReference,
    /// The level of the echo against the stimulus.
    LevelDb,
    /// The number of options to choose among.
    Options,
    /// Which sound of a pair was picked: 1 or 2.
    Picked,
    /// Whether the trial counts towards the threshold.
    Scored,
    /// The grade of the difference within a pair, as a share of the highest grade.
    Strength,
    /// The true direction of the source, in degrees.
    Target,
    /// How often the head began a turn.
    Turns,
}

impl fmt::Display for Variable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

pub type Values = BTreeMap<Variable, f64>;

/// Rounds the values to four decimals, which is how they are stored.
pub fn values<const N: usize>(pairs: [(Variable, f64); N]) -> Values {
    pairs
        .into_iter()
        .map(|(variable, value)| (variable, rounded(value, 4)))
        .collect()
}

#[derive(Clone, Debug, Default)]
pub struct Trial {
    pub intervals: Vec<Interval>,
    pub presentation: Presentation,
    /// A `question` in the experiment file replaces this one.
    pub question: String,
    pub attribute: Option<String>,
    pub fields: Vec<Field>,
    /// What the procedure knows before the answer. The listener never sees it.
    pub secrets: Values,
}

impl Trial {
    /// The condition of each interval.
    pub fn presented(&self) -> Vec<usize> {
        self.intervals
            .iter()
            .map(|interval| interval.condition)
            .collect()
    }

    /// The condition of the first interval.
    pub fn condition(&self) -> usize {
        self.intervals[0].condition
    }
}

/// A pose of the head during a trial: the seconds since the sound began, then yaw, pitch and roll,
/// and then x, y and z if the tracker gives them.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(transparent)]
pub struct TrackPoint(pub Vec<f64>);

impl TrackPoint {
    pub fn seconds(&self) -> f64 {
        self.0[0]
    }

    pub fn yaw(&self) -> f64 {
        self.0[1]
    }
}

/// What the listener did in one trial.
#[derive(Clone, Debug, Default)]
pub struct Response {
    /// One number for each field of the trial.
    pub answer: Vec<f64>,
    /// The time from the first sound to the answer.
    pub seconds: f64,
    pub plays: u32,
    pub track: Vec<TrackPoint>,
    /// Where the head pointed at the answer.
    pub yaw: f64,
    /// Where the head was in the room at the answer, if the tracker tells.
    pub head: Option<Point>,
    pub flags: Vec<Code>,
}

impl Response {
    /// Scores a trial whose first field has the right option in the secret [`Variable::Expected`].
    pub fn correctness(&self, trial: &Trial) -> Values {
        let is_correct = self.answer[0] == trial.secrets[&Variable::Expected];
        values([(Variable::Correct, is_correct.into())])
    }
}

/// An answered trial, as the journal stores it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Record {
    pub listener: String,
    /// The index of the step in the listener's order.
    pub index: usize,
    /// The index of the trial within its step. Only a staircase has more than one trial.
    pub turn: usize,
    pub step: Step,
    pub time: Timestamp,
    /// The condition of each interval.
    pub presented: Vec<usize>,
    pub answer: Vec<f64>,
    pub seconds: f64,
    pub plays: u32,
    pub values: Values,
    /// What may have spoilt the trial.
    pub flags: Vec<Code>,
    /// The warnings that have arisen since the journal's last entry, apart from the `flags`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<Finding>,
    pub track: Vec<TrackPoint>,
}

impl Record {
    /// A variable that the trial's procedure does not store counts as 0.
    pub fn value(&self, variable: Variable) -> f64 {
        self.values.get(&variable).copied().unwrap_or(0.0)
    }

    /// Reads a variable that holds a truth value.
    pub fn is(&self, variable: Variable) -> bool {
        self.value(variable) != 0.0
    }

    pub fn is_flagged(&self) -> bool {
        !self.flags.is_empty()
    }

    /// The first condition of the trial's task.
    pub fn condition(&self) -> usize {
        self.step.task.conditions[0]
    }
}

/// The conditions of these tasks, in rising order and each once.
pub fn conditions_of<'a>(tasks: impl IntoIterator<Item = &'a Task>) -> Vec<usize> {
    let mut conditions: Vec<usize> = tasks
        .into_iter()
        .flat_map(|task| task.conditions.clone())
        .collect();
    conditions.sort_unstable();
    conditions.dedup();
    conditions
}
