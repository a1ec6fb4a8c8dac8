//! All that a listener is shown, and all that they can send. Nothing here may reveal a condition.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::error::{Error, Result};
use crate::stats::rounded;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Phase {
    /// No sitting runs, or the operator has something to do.
    #[default]
    Waiting,
    /// The listener starts the next block.
    Ready,
    Trial,
    Finished,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Screen {
    /// The number changes with each question, so that a late reply cannot answer the next one.
    pub number: u32,
    pub phase: Phase,
    pub instructions: String,
    pub question: String,
    pub done: usize,
    pub total: usize,
    pub training: bool,
    /// The labels of the intervals that play in turn.
    pub intervals: Vec<String>,
    /// The index of the interval that sounds now.
    pub interval: Option<usize>,
    /// The labels of the sounds that the listener may play now.
    pub sounds: Vec<String>,
    /// The index of the sound that plays now.
    pub sound: Option<usize>,
    /// An answer has one number for each field.
    pub fields: Vec<Field>,
    /// Whether an answer is taken now.
    pub open: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(tag = "kind", rename_all = "lowercase")]
pub enum Field {
    /// Answered by the option's number, from 1.
    Choice {
        label: String,
        options: Vec<String>,
        /// For each option, if they are walks: x, y and yaw along the way.
        drawings: Vec<Vec<[f64; 3]>>,
    },
    /// Answered in degrees to the left.
    Angle { range: [f64; 2], step: f64 },
    Scale {
        label: String,
        range: [f64; 2],
        step: f64,
        ends: [String; 2],
    },
}

impl Field {
    pub fn choice(label: &str, options: &[impl AsRef<str>]) -> Self {
        Self::Choice {
            label: label.to_owned(),
            drawings: Vec::new(),
            options: options
                .iter()
                .map(|option| option.as_ref().to_owned())
                .collect(),
        }
    }

    /// Rounds a value to the field's nearest step. `None` if the value is outside the field's range.
    pub fn parse_value(&self, value: f64) -> Option<f64> {
        match self {
            Self::Choice { .. } if value.fract() != 0.0 => None,
            Self::Choice { options, .. } => on_step(value, [1.0, options.len() as f64], 1.0),
            Self::Angle { range, step } => {
                let angle = range[0] + (value - range[0]).rem_euclid(360.0);
                on_step(angle, *range, *step)
            }
            Self::Scale { range, step, .. } => on_step(value, *range, *step),
        }
    }
}

fn on_step(value: f64, range: [f64; 2], step: f64) -> Option<f64> {
    let [low, high] = range;
    if !(low..=high).contains(&value) {
        return None;
    }
    let steps = ((value - low) / step).round();
    Some(rounded((low + steps * step).min(high), 6))
}

impl Screen {
    /// Checks an answer, and rounds each value to the nearest step of its field.
    pub fn parse_answer(&self, answer: &[f64]) -> Result<Vec<f64>> {
        let values = self
            .fields
            .iter()
            .zip(answer)
            .map(|(field, value)| field.parse_value(*value));
        let values: Option<Vec<f64>> = values.collect();
        values
            .filter(|_| answer.len() == self.fields.len())
            .ok_or_else(|| {
                Error::input(format!(
                    "an answer needs a value within its range for each of {} fields",
                    self.fields.len()
                ))
            })
    }
}
