//! All that a listener is shown, and all that they can send. Nothing here may tell of a condition.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::error::{Error, Result};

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
    /// It changes with each question, so that a late reply cannot answer the next.
    pub number: u32,
    pub phase: Phase,
    pub instructions: String,
    pub question: String,
    pub done: usize,
    pub total: usize,
    pub training: bool,
    /// What plays in turn, and the index of the one that sounds.
    pub intervals: Vec<String>,
    pub interval: Option<usize>,
    /// What the listener may play now, and the index of the one that plays.
    pub sounds: Vec<String>,
    pub sound: Option<usize>,
    /// An answer has a number for each.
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
            options: options.iter().map(|own| own.as_ref().to_owned()).collect(),
        }
    }

    /// The value on its nearest step, if it is one that can be given.
    pub fn take(&self, value: f64) -> Option<f64> {
        let (value, [low, high], step) = match self {
            Self::Choice { .. } if value.fract() != 0.0 => return None,
            Self::Choice { options, .. } => (value, [1.0, options.len() as f64], 1.0),
            Self::Angle { range, step } => (
                range[0] + (value - range[0]).rem_euclid(360.0),
                *range,
                *step,
            ),
            Self::Scale { range, step, .. } => (value, *range, *step),
        };
        let stepped = (low + ((value - low) / step).round() * step).min(high);
        (low..=high)
            .contains(&value)
            .then(|| crate::stats::rounded(stepped, 6))
    }
}

impl Screen {
    /// The answer with each value on its step.
    pub fn take(&self, answer: &[f64]) -> Result<Vec<f64>> {
        let values = self
            .fields
            .iter()
            .zip(answer)
            .map(|(field, value)| field.take(*value));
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
