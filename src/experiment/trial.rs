//! What a procedure asks for, what the listener does, and what is kept of it.

use std::collections::BTreeMap;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::screen::Field;
use crate::geometry::Point;

/// What is repeated and shuffled: one trial, or one run of a staircase.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Task {
    /// The tasks of a block come together.
    pub block: String,
    /// What it is called in the results.
    pub name: String,
    /// Indices into the design's.
    pub conditions: Vec<usize>,
    /// What is asked about them, if there are several things.
    pub attribute: Option<String>,
}

impl Task {
    /// Whether it belongs to a design of so many conditions.
    pub fn fits(&self, count: usize) -> bool {
        self.conditions.iter().max().is_some_and(|own| *own < count)
    }
}

/// A task at its place in a listener's order.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Step {
    #[serde(flatten)]
    pub task: Task,
    /// Counted from 1, and 0 in training.
    pub repeat: u32,
    /// Rises by one with each repeat, from a random start. Procedures balance their orders by it.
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
    pub milliseconds: f64,
    pub level_db: f64,
    /// Whether it ends with the stimulus.
    pub cut: bool,
}

/// One condition's stimulus, and its gap.
#[derive(Clone, Debug, Default)]
pub struct Interval {
    pub label: String,
    pub condition: usize,
    /// Of fresh noise.
    pub seed: Option<u64>,
    pub echo: Option<Echo>,
}

impl Interval {
    pub fn of(label: &str, condition: usize) -> Self {
        Self {
            label: label.to_owned(),
            condition,
            ..Self::default()
        }
    }
}

/// How a trial's intervals are heard.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Manner {
    /// One after the other, and then the answer.
    #[default]
    InTurn,
    /// The only one, again and again until the answer.
    Looped,
    /// Each in a loop, at the listener's call. All must have been heard.
    OnDemand,
}

/// Named numbers. Each is a column of the trials' table.
pub type Values = BTreeMap<String, f64>;

pub fn values<const N: usize>(pairs: [(&str, f64); N]) -> Values {
    pairs
        .into_iter()
        .map(|(name, value)| (name.to_owned(), crate::stats::rounded(value, 4)))
        .collect()
}

#[derive(Clone, Debug, Default)]
pub struct Trial {
    pub intervals: Vec<Interval>,
    pub manner: Manner,
    /// Unless the file has its own.
    pub question: String,
    pub attribute: Option<String>,
    pub fields: Vec<Field>,
    /// What the procedure knows before the answer. The listener never sees it.
    pub secrets: Values,
}

/// Seconds since the sound began, yaw, pitch and roll, and x, y and z if the tracker gives them.
pub type Track = Vec<Vec<f64>>;

#[derive(Clone, Debug, Default)]
pub struct Response {
    pub answer: Vec<f64>,
    /// From the first sound to the answer.
    pub seconds: f64,
    pub plays: u32,
    pub track: Track,
    /// At the answer: where the head pointed, and where it was in the room if that is known.
    pub yaw: f64,
    pub head: Option<Point>,
    pub flags: Vec<String>,
}

impl Response {
    /// The index of the option that was chosen in the first field.
    pub fn choice(&self) -> usize {
        self.answer[0] as usize - 1
    }
}

/// An answered trial, as the journal has it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Record {
    pub listener: String,
    /// The step's index in the order, and the trial's within the step.
    pub index: usize,
    pub turn: usize,
    pub step: Step,
    pub time: Timestamp,
    /// The condition of each interval.
    pub presented: Vec<usize>,
    pub answer: Vec<f64>,
    pub seconds: f64,
    pub plays: u32,
    pub values: Values,
    /// What may have spoilt it.
    pub flags: Vec<String>,
    pub track: Track,
}

impl Record {
    pub fn value(&self, name: &str) -> f64 {
        self.values.get(name).copied().unwrap_or(0.0)
    }

    pub fn is(&self, name: &str) -> bool {
        self.value(name) != 0.0
    }

    /// The first of its task.
    pub fn condition(&self) -> usize {
        self.step.task.conditions[0]
    }
}
